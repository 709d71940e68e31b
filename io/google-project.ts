/** With a domain before it, as in example.com:plant, for the oldest projects. */
export const PROJECT_ID = /^[a-z0-9][a-z0-9.:-]*$/;

/** An emulator also takes capitals and underscores. */
export function isProjectName(text: string): boolean {
  return PROJECT_ID.test(text.replace(/[A-Z]/g, "a").replaceAll("_", "-"));
}
