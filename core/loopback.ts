const BYTE = String.raw`(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = new RegExp(String.raw`^127(\.${BYTE}){3}$`);
/** As `URL` spells ::1, and 127.0.0.0/8 mapped into IPv6. */
const IPV6 = /^\[::(1|ffff:7f\w\w:\w+)\]$/;

/**
 * Whether what is sent to a host surely stays on this machine. An IPv6 address may be in brackets.
 * A name such as a.localhost or 127.1 may go to a resolver, which may answer with any host.
 */
export function isLoopback(host: string): boolean {
  const ipv6 = /^\[?([\da-f.]*:[\da-f:.]+)\]?$/i.exec(host)?.[1];
  if (ipv6 === undefined) return host.toLowerCase() === "localhost" || IPV4.test(host);
  const url = `http://[${ipv6}]`;
  return URL.canParse(url) && IPV6.test(new URL(url).hostname);
}
