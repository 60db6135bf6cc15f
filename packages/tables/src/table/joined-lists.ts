import type { ScalarShape, Shape } from '@fastify-conneg/model'
import { isDecimal, isDecimalText } from '@fastify-conneg/model/internal/data'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import type { DecimalMark } from './locale.js'
import type { Field } from './schema.js'

// Implements the option `joinLists`.

/** If such a number is alone in a cell, a reader could take its point for a thousands separator. */
const THREE_DECIMALS = /^-?[1-9]\d{0,2}\.\d{3}$/
/** Text that a reader would take for JSON or for an empty cell. */
const MISREAD = /^[[{]|^(?:--?|[–—])$/

/** Returns the item shapes, if the shapes allow only null and lists of one scalar type. */
export function joinableItemShapes(shapes: readonly Shape[]): ScalarShape[] | undefined {
  const isNull = (shape: Shape) => shape.kind === 'scalar' && shape.types.length === 0
  const lists = shapes.flatMap(variantsOf).filter((shape) => !isNull(shape))
  const [list, other] = lists
  if (other || list?.kind !== 'array' || !list.items || list.tuple.length > 0) return undefined
  const items = [...variantsOf(list.items)]
  if (!items.every((item) => item.kind === 'scalar')) return undefined
  return new Set(items.flatMap(({ types }) => types)).size === 1 ? items : undefined
}

/** Returns an upper bound on the number of items, without creating them. */
export function maxItemCount(text: string, separator: string): number {
  const bare = separator.trim() || separator
  let count = 1
  for (let at = text.indexOf(bare); at >= 0; at = text.indexOf(bare, at + bare.length)) count++
  return count
}

export function splitList(text: string, separator: string): string[] {
  return text
    .split(separator.trim() || separator)
    .map((item) => item.trim())
    .filter((item) => item !== '')
}

/** Creates the function that joins a list for its cell. A list that would not read back the same is written as JSON. */
export function listJoiner(separator: string, mark: DecimalMark): (list: unknown[], field: Field) => unknown {
  const kinds = new Map<Field, ScalarShape[] | undefined>()
  const bare = separator.trim() || separator
  return (list, field) => {
    if (!kinds.has(field)) kinds.set(field, joinableItemShapes(field.shapes))
    const items = kinds.get(field)
    if (!items || list.length === 0) return items && field.isRequiredList ? undefined : list
    const texts = []
    for (const item of list as (string | number | boolean | bigint | null)[]) {
      const plain = `${item}`
      const isNumber = typeof item === 'number' || (items.some(isDecimal) && isDecimalText(plain))
      const text = isNumber ? plain.replace('.', mark) : plain
      const isUnsafe =
        text === '' || text !== text.trim() || text.includes(bare) || (isNumber && THREE_DECIMALS.test(plain))
      if (item === null || isUnsafe) return list
      texts.push(text)
    }
    const joined = texts.join(separator)
    const mayBeFraction = bare === ',' && hasFractions(items) && /\d,\d/.test(joined)
    return MISREAD.test(joined) || mayBeFraction || splitList(joined, separator).length !== texts.length
      ? list
      : joined
  }
}

export function hasFractions(items: readonly ScalarShape[]): boolean {
  return items.some((item) => item.types.includes('number') || isDecimal(item))
}
