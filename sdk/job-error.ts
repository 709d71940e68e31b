/** A job could not be built, or did not finish. `cause` is what a DoFn threw, if that is why. */
export class JobError extends Error {
  override readonly name = "JobError";
}
