import type { ObjectShape, Shape } from '../schema/shape.js'
import type { Draft } from './draft.js'
import type { PutMember } from './emitter.js'
import type { Mask } from './mask.js'
import type { Shaping } from './shaping.js'

// Functions that generated code calls for the keys that the schema does not declare.

/** Whether plain data is an object that has only these keys. It is fastest if the keys are in this order. */
export function hasOnly(data: object, names: readonly string[]): boolean {
  let next = 0
  for (const key in data) {
    if (names[next] !== key) next = names.indexOf(key)
    if (next++ < 0) return false
  }
  return !Array.isArray(data)
}

type Source = Record<string, unknown>

/** Creates a function that stores the members that `patternProperties` and `additionalProperties` allow. */
export function undeclaredPut(
  shape: ObjectShape,
  shaping: Shaping,
  isRaw: boolean,
  putFor: (shape: Shape) => PutMember,
) {
  const extras = shape.extras.map(({ pattern, hidden, shape: extra }) => ({
    pattern,
    hidden,
    replace: isRaw ? shaping.replacer(extra) : undefined,
    replaceInside: isRaw ? shaping.innerReplacer(extra) : undefined,
    convert: shaping.converter(extra),
    put: putFor(extra),
  }))
  return (out: Draft, start: number, source: Source, mask: Mask | undefined): number => {
    let at = start
    for (const key of Object.keys(source)) {
      if (shape.properties.has(key) || shape.hidden.has(key)) continue
      const extra = extras.find(({ pattern }) => !pattern || pattern.test(key))
      const wanted = mask?.inside(key)
      if (!extra || extra.hidden || wanted === null) continue
      const value = extra.replace ? extra.replace(source[key]) : source[key]
      if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue
      const data = extra.convert(extra.replaceInside ? extra.replaceInside(value) : value, wanted)
      if (data !== null || !shaping.omitNulls) at = extra.put(out, at, key, data)
    }
    return at
  }
}
