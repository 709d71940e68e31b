#!/usr/bin/env node
import "./start-up/hasten.js";
import { runEntryPoint } from "./entry-point.js";
import { program } from "./program.js";

runEntryPoint(() => program(process.argv[2]).parseAsync());
