import { setMember, shallowCopy } from '@fastify-conneg/model/internal/data'

// These methods are from ES2024. Node 20 has them.
type Text = string & { isWellFormed(): boolean; toWellFormed(): string }

/**
 * Prepares plain data for cbor-x and msgpackr. Both write an integer of more than 32 bits as a float, unless it is a
 * bigint. cbor-x also writes a lone surrogate as invalid UTF-8. Only the objects and arrays that contain such a value
 * are copied.
 */
export function toEncodable(value: unknown): unknown {
  if (typeof value === 'string')
    return (value as Text).isWellFormed() ? value : (value as Text).toWellFormed()
  if (typeof value === 'number') return value > 0xffffffff || value < -0x80000000 ? toBigInt(value) : value
  if (typeof value !== 'object' || value === null) return value
  return Array.isArray(value) ? encodableList(value) : encodableMap(value as Record<string, unknown>)
}

/**
 * Converts an integer to a bigint. Above 2^53 it uses the digits that JSON writes, because the number may have come
 * from a bigint.
 */
function toBigInt(value: number): number | bigint {
  return Number.isInteger(value) && value > -(2 ** 63) && value < 2 ** 64 ? BigInt(String(value)) : value
}

function encodableList(items: unknown[]): unknown[] {
  let copy: unknown[] | undefined
  for (let index = 0; index < items.length; index++) {
    const item = toEncodable(items[index])
    if (item !== items[index]) (copy ??= items.slice())[index] = item
  }
  return copy ?? items
}

function encodableMap(members: Record<string, unknown>): Record<string, unknown> {
  let copy: Record<string, unknown> | undefined
  for (const key in members) {
    const before = members[key]
    const after = toEncodable(before)
    if (!(key as Text).isWellFormed()) {
      delete (copy ??= shallowCopy(members))[key]
      copy[(key as Text).toWellFormed()] = after
    } else if (after !== before) setMember((copy ??= shallowCopy(members)), key, after)
  }
  return copy ?? members
}
