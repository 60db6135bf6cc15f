/** The server's own `request` and `reply` types. `core` fills in Fastify's, so that this package need not know them. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Host {}

/** What the built-in formats read from a request. */
interface AnyRequest {
  query: unknown
  protocol: string
  host: string
  originalUrl: string
}

interface AnyReply {
  header(name: string, value: string): unknown
}

export type HostRequest = Host extends { request: infer Request } ? Request : AnyRequest
export type HostReply = Host extends { reply: infer Reply } ? Reply : AnyReply
