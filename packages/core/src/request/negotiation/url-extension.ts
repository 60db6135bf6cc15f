import type { IncomingMessage } from 'node:http'

const extensions = new WeakMap<object, string>()

/** Returns the format extension, such as `xml`, that was removed from a request's URL before routing. */
export function extensionOf(raw: object): string | undefined {
  return extensions.get(raw)
}

/** Changes the request's URL to `url`. The client's URL stays in `originalUrl`, as with Fastify's `rewriteUrl`. */
export function removeExtension(
  raw: IncomingMessage & { originalUrl?: string | undefined },
  url: string,
  extension: string,
): void {
  raw.originalUrl ??= raw.url
  raw.url = url
  extensions.set(raw, extension)
}
