// Every Node process of a sample loads this first. An address can also lie in a file that a command
// reads, where no look at the command would find it, so this stops the connection itself.
import { Socket, type TcpNetConnectOpts } from "node:net";

const allowed = (process.env.MILLRACE_TEST_PORTS ?? "")
  .split(",")
  .map((port) => `127.0.0.1:${port}`);

// eslint-disable-next-line @typescript-eslint/unbound-method -- It is applied to a socket below.
const connect = Socket.prototype.connect as (...args: unknown[]) => Socket;

Socket.prototype.connect = function (this: Socket, ...args: unknown[]): Socket {
  // `net.connect` passes its arguments on as one array.
  const [first, second] = args.flat();
  const { host, port } = (
    typeof first === "object" ? first : { port: first, host: second }
  ) as TcpNetConnectOpts;
  if (allowed.includes(`${host}:${port}`)) return connect.apply(this, args);
  console.error(`The test's fence stopped a connection to ${host}:${port}.`);
  process.exit(70);
};
