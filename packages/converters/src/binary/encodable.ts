import { setMember, shallowCopy } from '@fastify-conneg/model/internal'

// ES2024's methods, which Node 20 has.
type Text = string & { isWellFormed(): boolean; toWellFormed(): string }

/**
 * Plain data as cbor-x and msgpackr need it. Both write an integer past 32 bits as a float unless it is a bigint,
 * and cbor-x writes a lone surrogate as bytes that are not UTF-8. Only what holds such a value is copied.
 */
export function encodable(value: unknown): unknown {
  if (typeof value === 'string')
    return (value as Text).isWellFormed() ? value : (value as Text).toWellFormed()
  if (typeof value === 'number') return value > 0xffffffff || value < -0x80000000 ? widened(value) : value
  if (typeof value !== 'object' || value === null) return value
  return Array.isArray(value) ? encodableList(value) : encodableMap(value as Record<string, unknown>)
}

/** Past 2^53 a number stands for the digits that JSON writes for it, which may have come from a bigint. */
function widened(value: number): number | bigint {
  return Number.isInteger(value) && value > -(2 ** 63) && value < 2 ** 64 ? BigInt(String(value)) : value
}

function encodableList(items: unknown[]): unknown[] {
  let copy: unknown[] | undefined
  for (let index = 0; index < items.length; index++) {
    const item = encodable(items[index])
    if (item !== items[index]) (copy ??= items.slice())[index] = item
  }
  return copy ?? items
}

function encodableMap(members: Record<string, unknown>): Record<string, unknown> {
  let copy: Record<string, unknown> | undefined
  for (const key in members) {
    const before = members[key]
    const after = encodable(before)
    if (!(key as Text).isWellFormed()) {
      delete (copy ??= shallowCopy(members))[key]
      copy[(key as Text).toWellFormed()] = after
    } else if (after !== before) setMember((copy ??= shallowCopy(members)), key, after)
  }
  return copy ?? members
}
