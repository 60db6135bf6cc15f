/**
 * The server's `request` and `reply` types. `core` adds Fastify's types by declaration merging, so this package does
 * not depend on Fastify.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Host {}

/** The members of a request that the built-in formats read. */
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
