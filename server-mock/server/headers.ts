/** Credentials, and what follows from the clock, the connection or the body. Never recorded. */
const ROUTINE_HEADER =
  /^(host|connection|keep-alive|expect|date|(proxy-)?authorization|content-(length|md5)|transfer-encoding|amz-sdk-.*|x-amz-(date|security-token|content-sha256|decoded-content-length|checksum-(?!mode|type|algorithm).*|(copy-source-)?server-side-encryption-customer-key)|traceparent|tracestate|x-amzn-trace-id|x-request-id)$/;

/** The headers of a request that are worth recording and comparing. */
export function notableHeaders(
  headers: Record<string, string | string[] | undefined>,
): Record<string, string> {
  const notable = Object.entries(headers).filter(([name]) => !ROUTINE_HEADER.test(name));
  return Object.fromEntries(notable.map(([name, value]) => [name, String(value)]));
}
