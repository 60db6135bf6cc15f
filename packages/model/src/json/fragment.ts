import type { ReadContext } from '../contracts.js'
import { connegError } from '../errors.js'
import { forbiddenKey, tooDeep } from '../reading/guards.js'
import { faultOf } from './fault.js'
import { readJson } from './parse.js'

/**
 * Reads JSON that is nested `depth` levels inside a body of another format, with the same guards as a JSON body.
 * `locate` returns the location for an error: `place` is a phrase such as `at line 3`, and `extensions` has the same
 * location in machine-readable form.
 */
export function readFragment(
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
    throw Object.assign(isTooDeep ? tooDeep(context.limits, place) : explain(text, place), { extensions })
  }
}

function explain(text: string, place: string): Error {
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    const { cause, index } = faultOf(text, error as Error)
    const within = index === undefined ? '' : ` at character ${index + 1}`
    return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed JSON ${place}: ${cause}${within}.`)
  }
  return forbiddenKey(JSON.stringify(value).includes('"__proto__":') ? '__proto__' : 'constructor', place)
}
