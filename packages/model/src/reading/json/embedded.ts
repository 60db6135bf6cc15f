import type { ReadContext } from '../../contracts.js'
import { connegError } from '../../errors.js'
import { forbiddenKeyError, tooDeepError } from '../guards.js'
import { readJson } from './parse.js'
import { locateSyntaxError } from './syntax-error.js'

/**
 * Reads JSON that is nested `depth` levels inside a body of another format, with the same guards as a JSON body.
 * `locate` returns the location for an error: `place` is a phrase such as `at line 3`, and `extensions` has the same
 * location in machine-readable form.
 */
export function readEmbeddedJson(
  text: string,
  context: Pick<ReadContext, 'limits'>,
  depth: number,
  locate: () => { place: string; extensions: Record<string, unknown> },
): unknown {
  try {
    return readJson(text, context, depth)
  } catch (error) {
    const { place, extensions } = locate()
    const isTooDeep = (error as { code?: string }).code === 'FST_CONNEG_LIMIT_EXCEEDED'
    throw Object.assign(isTooDeep ? tooDeepError(context.limits, place) : detailedParseError(text, place), {
      extensions,
    })
  }
}

function detailedParseError(text: string, place: string): Error {
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    const { cause, index } = locateSyntaxError(text, error as Error)
    const within = index === undefined ? '' : ` at character ${index + 1}`
    return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed JSON ${place}: ${cause}${within}.`)
  }
  return forbiddenKeyError(
    JSON.stringify(value).includes('"__proto__":') ? '__proto__' : 'constructor',
    place,
  )
}
