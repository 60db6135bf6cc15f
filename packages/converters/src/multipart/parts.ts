import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'

/** One part of a multipart body. The strings from its headers are not yet decoded: each character is one byte. */
export interface Part {
  name: string
  /** `''` for a file input in which nothing was chosen. */
  filename: string | undefined
  contentType: string | undefined
  content: Buffer
}

const CR = 0x0d
const LF = 0x0a
const DASH = 0x2d
// RFC 2046 §5.1.1 allows 70 characters, which some clients exceed.
const MAX_BOUNDARY_LENGTH = 200
const MAX_HEADER_BYTES = 16_384
const LEADING_WHITESPACE = /^(?:\xEF\xBB\xBF)?[ \t\r\n]*/
const PART_START = /^[ \t]*[\r\n]+content-/i

function malformed(cause: string, offset: number): ConnegError {
  return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed multipart body at byte ${offset}: ${cause}.`, {
    extensions: { offset },
  })
}

/**
 * Splits a body at its boundaries (RFC 2046 §5.1.1). Only the bytes before the first boundary and after the last are
 * skipped.
 */
export function* splitParts(body: Buffer, boundary: string | undefined): Generator<Part> {
  if (!boundary || boundary.length > MAX_BOUNDARY_LENGTH) {
    throw connegError(
      'FST_CONNEG_MALFORMED_BODY',
      `Content-Type needs a "boundary" parameter of 1 to ${MAX_BOUNDARY_LENGTH} characters. Let the HTTP client set the header.`,
    )
  }
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1')
  // An editor may have put a byte-order mark or whitespace before the first boundary.
  const lead = LEADING_WHITESPACE.exec(body.toString('latin1', 0, MAX_BOUNDARY_LENGTH))![0].length
  const opensBody = body.subarray(lead, lead + delimiter.length - 2).equals(delimiter.subarray(2))
  let found = opensBody ? lead - 2 : body.indexOf(delimiter)
  if (!opensBody) {
    refuseBareBoundary(body.subarray(0, found < 0 ? undefined : found), delimiter, 0)
    if (found < 0) throw malformed(`the boundary ${quote(boundary)} does not occur`, 0)
  }
  for (;;) {
    let start = found + delimiter.length
    if (body[start] === DASH && body[start + 1] === DASH) return
    while (body[start] === 0x20 || body[start] === 0x09) start++
    if (start + 1 < body.length && (body[start] !== CR || body[start + 1] !== LF))
      throw malformed('a boundary must be followed by CR LF or "--"', start)
    found = body.indexOf(delimiter, start)
    refuseBareBoundary(body.subarray(start, found < 0 ? undefined : found), delimiter, start)
    if (found < 0) throw malformed('the body ends before its closing boundary', body.length)
    yield readPart(body, start, found)
  }
}

/**
 * Throws if a boundary has no CR LF before it. Its part would otherwise be silently read as the end of the preceding
 * text.
 */
function refuseBareBoundary(text: Buffer, delimiter: Buffer, offset: number): void {
  const boundary = delimiter.subarray(2)
  for (let at = text.indexOf(boundary); at >= 0; at = text.indexOf(boundary, at + boundary.length)) {
    const after = at + boundary.length
    if (text[after]! <= 0x20 && PART_START.test(text.toString('latin1', after, after + 32)))
      throw malformed('a boundary must stand after CR LF, at the start of its line', offset + at)
  }
}

/**
 * `start` is the offset of the line break after the boundary. `end` is that of the line break before the next boundary.
 */
function readPart(body: Buffer, start: number, end: number): Part {
  const blank = body.indexOf('\r\n\r\n', start, 'latin1')
  if (blank < 0 || blank + 2 > end) throw malformed("no empty line follows the part's headers", start)
  if (blank - start > MAX_HEADER_BYTES)
    throw malformed(`the part's headers are longer than ${MAX_HEADER_BYTES} bytes`, start)
  const headers = readHeaders(body.toString('latin1', start + 2, blank), start)
  const parameters = readDisposition(headers.get('content-disposition') ?? '')
  const name = parameters?.get('name')
  if (!parameters || name === undefined)
    throw malformed('the part needs the header Content-Disposition: form-data; name="..."', start)
  const encoding = headers.get('content-transfer-encoding')
  if (encoding !== undefined && !/^(?:7bit|8bit|binary)$/i.test(encoding))
    throw malformed(`the transfer encoding ${quote(encoding)} is not read. Send the bytes as they are`, start)
  return {
    name,
    filename: decodeExtendedValue(parameters.get('filename*')) ?? parameters.get('filename'),
    contentType: headers.get('content-type') || undefined,
    content: body.subarray(Math.min(blank + 4, end), end),
  }
}

function readHeaders(text: string, offset: number): Map<string, string> {
  const headers = new Map<string, string>()
  for (const line of text === '' ? [] : text.split(/\r\n(?![ \t])/)) {
    const colon = line.indexOf(':')
    const name = line.slice(0, colon).toLowerCase()
    if (colon < 1 || headers.has(name))
      throw malformed(`the part's header ${quote(line)} is malformed or repeated`, offset)
    headers.set(
      name,
      line
        .slice(colon + 1)
        .replaceAll('\r\n', '')
        .trim(),
    )
  }
  return headers
}

// Browsers do not escape backslashes. A backslash before the closing quote is therefore not treated as an escape.
const PARAMETER = /;[ \t]*([\w*-]+)[ \t]*=[ \t]*(?:"((?:\\"(?!;|$)|[^"\r\n])*)"|([^\s";]*))[ \t]*|;[ \t]*$/y
// The HTML standard requires browsers to percent-encode these three characters. Other clients escape a quote with a
// backslash.
const ESCAPE = /%22|%0D|%0A|\\"/g

function readDisposition(header: string): Map<string, string> | undefined {
  const type = /^form-data[ \t]*/i.exec(header)
  if (!type) return undefined
  const parameters = new Map<string, string>()
  for (PARAMETER.lastIndex = type[0].length; PARAMETER.lastIndex < header.length;) {
    const match = PARAMETER.exec(header)
    const name = match?.[1]?.toLowerCase() ?? ''
    if (!match || parameters.has(name)) return undefined
    const quoted = match[2]?.replace(ESCAPE, (escape) => (escape === '\\"' ? '"' : unescapeByte(escape)))
    parameters.set(name, quoted ?? match[3] ?? '')
  }
  return parameters
}

/**
 * Decodes a `filename*` value (RFC 8187). RFC 7578 §4.2 forbids it in forms, but .NET sends it together with a
 * `filename` that only mail programs can read.
 */
function decodeExtendedValue(value: string | undefined): string | undefined {
  return /^utf-8'[\w-]*'(.*)$/i.exec(value ?? '')?.[1]?.replace(/%[\da-f]{2}/gi, unescapeByte)
}

function unescapeByte(escape: string): string {
  return String.fromCharCode(parseInt(escape.slice(1), 16))
}
