import type { ObjectShape, Shape } from '../../schema/shape.js'
import type { PutMember } from './emitter.js'
import type { FieldMask } from './field-mask.js'
import type { OutputBuffer } from './output-buffer.js'
import type { Shaper } from './shaper.js'

// Functions that generated code calls for the keys that the schema does not declare.

/** Whether plain data is an object that has only these keys. It is fastest if the keys are in this order. */
export function hasOnlyKeys(data: object, names: readonly string[]): boolean {
  let next = 0
  for (const key in data) {
    if (names[next] !== key) next = names.indexOf(key)
    if (next++ < 0) return false
  }
  return !Array.isArray(data)
}

type SourceObject = Record<string, unknown>

/** Creates a function that stores the members that `patternProperties` and `additionalProperties` allow. */
export function createUndeclaredPut(
  shape: ObjectShape,
  shaper: Shaper,
  needsReplacing: boolean,
  putFor: (shape: Shape) => PutMember,
) {
  const extras = shape.extras.map(({ pattern, hidden, shape: extra }) => ({
    pattern,
    hidden,
    replace: needsReplacing ? shaper.replacer(extra) : undefined,
    replaceInside: needsReplacing ? shaper.innerReplacer(extra) : undefined,
    convert: shaper.converter(extra),
    put: putFor(extra),
  }))
  return (out: OutputBuffer, start: number, source: SourceObject, mask: FieldMask | undefined): number => {
    let at = start
    for (const key of Object.keys(source)) {
      if (shape.properties.has(key) || shape.hidden.has(key)) continue
      const extra = extras.find(({ pattern }) => !pattern || pattern.test(key))
      const wanted = mask?.inside(key)
      if (!extra || extra.hidden || wanted === null) continue
      const value = extra.replace ? extra.replace(source[key]) : source[key]
      if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue
      const data = extra.convert(extra.replaceInside ? extra.replaceInside(value) : value, wanted)
      if (data !== null || !shaper.omitNulls) at = extra.put(out, at, key, data)
    }
    return at
  }
}
