import { unescape } from 'node:querystring'
import type { MediaType } from '@fastify-conneg/model/internal/media'

/** A field's values, and the form's bytes without that field. */
export interface ExtractedField {
  values: string[]
  rest: Buffer
}

/**
 * Removes a field from a form and leaves every other byte unchanged. If `isComplete` is false, `bytes` is only the
 * start of the form. The last field may then be truncated, so it is not examined.
 */
export function extractField(
  bytes: Buffer,
  type: MediaType,
  name: string,
  isComplete: boolean,
): ExtractedField {
  // Latin-1 maps each byte to one character, so every charset and every file survives the round trip.
  const text = bytes.toString('latin1')
  const { boundary } = type.parameters
  const values: string[] = []
  const keep = (value: string | undefined) => value === undefined || !values.push(value)
  let rest = text
  if (type.type !== 'multipart') {
    rest = filterSegments(text, '&', isComplete, (pair) => keep(valueOfPair(pair, name)))
  } else if (boundary) {
    const delimiter = `\r\n--${boundary}`
    rest = filterSegments(
      `\r\n${text}`,
      delimiter,
      false,
      (part, index) => index === 0 || keep(valueOfPart(part, name)),
    )
    if (isComplete && rest.startsWith(`${delimiter}--`)) rest = ''
    rest = rest.slice(2)
  }
  return { values, rest: values.length > 0 ? Buffer.from(rest, 'latin1') : bytes }
}

function filterSegments(
  text: string,
  separator: string,
  isComplete: boolean,
  shouldKeep: (segment: string, index: number) => boolean,
) {
  return text
    .split(separator)
    .filter(
      (segment, index, { length }) => (!isComplete && index === length - 1) || shouldKeep(segment, index),
    )
    .join(separator)
}

function valueOfPair(pair: string, name: string): string | undefined {
  const end = pair.indexOf('=')
  // Each character of the name may be percent-encoded, which takes three characters.
  if (end < name.length || end > name.length * 3 || unescape(pair.slice(0, end)) !== name) return undefined
  return unescape(pair.slice(end + 1))
}

function valueOfPart(part: string, name: string): string | undefined {
  const end = part.indexOf('\r\n\r\n')
  if (end < 0) return undefined
  const named = /^content-disposition:[ \t]*form-data;[ \t]*name="?([\w-]+)"?[ \t]*$/im.exec(
    part.slice(0, end),
  )
  return named?.[1] === name ? part.slice(end + 4) : undefined
}
