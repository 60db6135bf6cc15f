type PlainObject = Record<string, unknown>

const INDEX_KEY = /^(?:0|[1-9]\d{0,8})$/

/** Whether a key is a whole number, such as "1000". */
export function isIndexKey(key: string): boolean {
  return key.charCodeAt(0) <= 0x39 && INDEX_KEY.test(key)
}

/** Sets a key that may come from a client. `__proto__` becomes an ordinary property. */
export function setMember(target: PlainObject, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true })
}

/**
 * Builds an object whose keys may come from a client. When the key "1000" is assigned, V8 reserves memory for all
 * lower numbers, which is 12 kB for a few bytes of a body. An object with such keys is therefore created by
 * `JSON.parse`, as it would be for a JSON body.
 */
export class ObjectBuilder {
  #indexed: Map<string, unknown> | undefined = undefined

  /** `named` holds the members whose keys are not whole numbers. It may already have some. */
  constructor(private readonly named: PlainObject = {}) {}

  get hasIndexKeys(): boolean {
    return this.#indexed !== undefined
  }

  has(key: string): boolean {
    return Object.hasOwn(this.named, key) || this.#indexed?.has(key) === true
  }

  set(key: string, value: unknown): void {
    if (isIndexKey(key)) (this.#indexed ??= new Map()).set(key, value)
    else setMember(this.named, key, value)
  }

  build(): PlainObject {
    const { named } = this
    if (!this.#indexed) return named
    const result = JSON.parse(`{"${[...this.#indexed.keys()].join('":null,"')}":null}`) as PlainObject
    for (const [key, value] of this.#indexed) result[key] = value
    for (const key of Object.keys(named)) setMember(result, key, named[key])
    return result
  }
}

/** Returns an object with the keys of `source` and the values that `change` returns. `undefined` omits a key. */
export function mapMembers(
  source: PlainObject,
  change: (value: unknown, key: string) => unknown,
): PlainObject {
  const result = new ObjectBuilder()
  for (const key of Object.keys(source)) {
    const value = change(source[key], key)
    if (value !== undefined) result.set(key, value)
  }
  return result.build()
}

/** Like `{ ...source }`, but it avoids the memory cost of numeric keys (see `ObjectBuilder`). */
export function shallowCopy(source: PlainObject): PlainObject {
  const keys = Object.keys(source)
  // Whole numbers come first among an object's keys.
  if (keys.length === 0 || !isIndexKey(keys[0]!)) return { ...source }
  const copy = new ObjectBuilder()
  for (const key of keys) copy.set(key, source[key])
  return copy.build()
}
