import type { IncomingMessage } from 'node:http'

const extensions = new WeakMap<object, string>()

/** The extension that was taken off a request's URL before routing. */
export function extensionOf(raw: object): string | undefined {
  return extensions.get(raw)
}

/** Routes a request as `url`, keeping what the client sent as its `originalUrl`, just as Fastify's `rewriteUrl` does. */
export function removeExtension(
  raw: IncomingMessage & { originalUrl?: string | undefined },
  url: string,
  extension: string,
): void {
  raw.originalUrl ??= raw.url
  raw.url = url
  extensions.set(raw, extension)
}
