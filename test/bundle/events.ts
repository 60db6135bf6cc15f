import { isUtf8 } from 'node:buffer'

/** What an HTTP API or a function URL gives a function. */
export function eventOf(line: string, headers = {}, body?: string | Uint8Array) {
  const [method, target] = line.split(' ')
  const url = new URL(target, 'https://films.example')
  const bytes = body === undefined ? undefined : Buffer.from(body)
  const isBase64Encoded = bytes !== undefined && !isUtf8(bytes)
  return {
    version: '2.0',
    rawPath: url.pathname,
    queryStringParameters: Object.fromEntries(url.searchParams),
    headers: { host: url.host, ...headers },
    requestContext: { http: { method, sourceIp: '127.0.0.1' } },
    body: bytes?.toString(isBase64Encoded ? 'base64' : 'utf8'),
    isBase64Encoded,
  }
}

/** The same request, as a REST API gives it. */
export function asRestEvent({ version, rawPath, requestContext, ...rest }: ReturnType<typeof eventOf>) {
  return { ...rest, path: rawPath, httpMethod: requestContext.http.method, requestContext: {} }
}

export const bytesOf = ({ body, isBase64Encoded }) => Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8')
