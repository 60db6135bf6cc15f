import { film } from '../films.js'

export const REQUEST_FORMATS = ['json', 'xml', 'csv', 'tsv', 'yaml', 'ndjson', 'cbor', 'msgpack', 'xlsx']
export const RESPONSE_FORMATS = [...REQUEST_FORMATS, 'atom', 'rss', 'hal', 'jsonp', 'sse']

export interface Sample {
  type: string
  body: Buffer
}

export interface Request {
  method: string
  path: string
  headers: Record<string, string>
  body?: Buffer
  /** The phase in which the client aborts the request. */
  abort?: 'upload' | 'download'
}

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const NOISE = [
  '<',
  '>',
  '&',
  '"',
  ',',
  ';',
  '\n',
  '\0',
  '[',
  '{',
  '*a',
  '&a ',
  '%',
  '=',
  '__proto__',
  '9'.repeat(30),
  '\xff',
  '\x9f',
  '\xdd',
]

/** Returns a well-formed body in each format that the server reads. */
export async function samplesFrom(origin: string): Promise<Sample[]> {
  const form = new FormData()
  for (const [key, value] of Object.entries(film(1))) form.set(key, String(value))
  const responses = await Promise.all(REQUEST_FORMATS.map((name) => fetch(`${origin}/films?format=${name}`)))
  const forms = [new Response(form), new Response(new URLSearchParams([...form] as [string, string][]))]
  const patch = Response.json(film(1), { headers: { 'content-type': 'application/merge-patch+json' } })
  return Promise.all(
    [...responses, ...forms, patch].map(async (each) => ({
      type: each.headers.get('content-type')!,
      body: Buffer.from(await each.arrayBuffer()),
    })),
  )
}

/**
 * Returns a seeded generator of valid, malformed and aborted requests. Many of their headers and field selections are
 * unique.
 */
export function traffic(samples: readonly Sample[]): (serial: number) => Request {
  let state = 20260101
  const below = (limit: number) => (state = (state * 48_271) % 2_147_483_647) % limit
  const pick = <T>(...options: T[]) => options[below(options.length)]!

  function damage(body: Buffer): Buffer {
    const at = below(body.length)
    const noise = pick(
      Buffer.from(pick(...NOISE), 'latin1'),
      Buffer.from([below(256)]),
      Buffer.from(pick(...NOISE).repeat(200), 'latin1'),
    )
    return Buffer.concat([
      body.subarray(0, at),
      noise,
      body.subarray(pick(at, at + 1, at + below(20), body.length)),
    ])
  }

  return (serial) => {
    const { type, body } = pick(...samples)
    const accept = pick(
      '*/*',
      type,
      `${type}, a/b${serial};q=0.5`,
      `text/x-${serial}`,
      `;;${serial},"`,
      `application/vnd.films+json;v=${serial % 3}`,
      below(10) ? '*/*' : BROWSER,
    )
    const fields = pick(
      '',
      '',
      '?fields=id,title',
      `?fields=x${serial}`,
      `?exclude=id.${serial}`,
      `?fields=${pick('id', 'code')}&exclude=year&v=${serial}`,
      `?format=f${serial}`,
      `?format=${pick(...RESPONSE_FORMATS)}&callback=f${serial}${pick('', '(')}`,
    )
    const kind = below(100)
    if (kind < 40)
      return {
        method: pick('GET', 'GET', 'GET', 'HEAD', 'PUT', 'OPTIONS'),
        path:
          pick(
            '/films',
            '/films.xml',
            `/films/${serial}`,
            `/films/${serial};a=${serial}.json`,
            `/x${serial}`,
          ) + fields,
        headers: { accept, ...(below(4) === 0 && { 'if-none-match': pick('*', `W/"${serial}", "a`) }) },
      }
    if (kind < 42)
      return {
        method: 'GET',
        path: `/export${fields}`,
        headers: { accept },
        abort: pick(undefined, 'download'),
      }
    const contentType = pick(
      type,
      type,
      type,
      `${type}; v=${serial}`,
      `${type.split(';')[0]}; charset=${pick(`c${serial}`, 'utf-16', 'shift_jis')}`,
      below(3) ? type : `a/b${serial}`,
    )
    const headers = { accept: below(4) ? '*/*' : accept, 'content-type': contentType }
    return {
      method: 'POST',
      path: pick('/films', '/films', '/film', '/anything', '/import'),
      headers,
      body: kind < 65 ? body : damage(body),
      abort: kind < 97 ? undefined : 'upload',
    }
  }
}
