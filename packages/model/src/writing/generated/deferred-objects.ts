import type { ObjectShape } from '../../schema/shape.js'
import type { Emitter, Put } from './emitter.js'

/**
 * A writer starts with the functions for this many objects. Each further function is generated when data first needs
 * it. A standard such as GML has too many types to generate them all, and its chains of types would overflow the
 * stack.
 */
export const MAX_EAGER_OBJECTS = 100

/** The functions of one writer that are generated when they are first called. */
export class DeferredObjects {
  readonly #puts = new Map<ObjectShape, Map<string, Put | undefined>>()

  /** Returns `undefined` if the emitter declines the object. */
  get(shape: ObjectShape, key: string, emitter: Emitter, generate: () => Put): Put | undefined {
    const puts = this.#puts.get(shape) ?? new Map<string, Put | undefined>()
    this.#puts.set(shape, puts)
    if (!puts.has(key)) puts.set(key, emitterAccepts(emitter, shape) ? onFirstCall(generate) : undefined)
    return puts.get(key)
  }
}

function emitterAccepts(emitter: Emitter, shape: ObjectShape): boolean {
  const nothing = () => ''
  const properties = [...shape.properties.values()]
  return !!emitter.object?.(shape, {
    properties,
    declared: nothing,
    undeclared: nothing,
    undeclaredWith: nothing,
  })
}

function onFirstCall(generate: () => Put): Put {
  let put: Put | undefined
  return (out, at, input, mask) => (put ??= generate())(out, at, input, mask)
}
