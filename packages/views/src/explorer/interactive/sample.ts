import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import { brokenBound, itemShape, variantsOf } from '@fastify-conneg/model/internal'

/** Past this many values, a sample gets only what is required. */
const MANY_VALUES = 60
const MAX_VALUES = 2000
const OPTIONAL_DEPTH = 4
const MAX_LENGTH = 200

const BY_FORMAT = new Map([
  ['date', '2025-01-31'],
  ['date-time', '2025-01-31T12:00:00Z'],
  ['time', '12:00:00Z'],
  ['duration', 'P1D'],
  ['decimal', '1.50'],
  ['email', 'name@example.com'],
  ['hostname', 'example.com'],
  ['ipv4', '192.0.2.1'],
  ['ipv6', '2001:db8::1'],
  ['uri', 'https://example.com/'],
  ['url', 'https://example.com/'],
  ['uuid', '00000000-0000-4000-8000-000000000000'],
  ['byte', 'dGV4dA=='],
])

/** Texts to try on a pattern. */
const TEXTS = ['1', 'A', 'a'].flatMap((letter) =>
  Array.from({ length: 16 }, (_, index) => letter.repeat(index + 1)),
)

/** A value that a shape is likely to accept, as a start for a request's body. It is `undefined` if there is none. */
export function sampleFor(shape: Shape): unknown {
  return new Sampler().value(shape, true)
}

class Sampler {
  #count = 0
  /** The shapes that hold the one at hand. A recursive schema ends where one comes again. */
  readonly #above = new Set<Shape>()

  value(shape: Shape, required: boolean): unknown {
    if (this.#above.has(shape) || ++this.#count > MAX_VALUES) return undefined
    const { examples, example, default: usual } = shape.keywords
    const given = [...(Array.isArray(examples) ? (examples as unknown[]) : []), example, usual].find(
      (each) => each !== undefined,
    )
    if (given !== undefined) return given
    this.#above.add(shape)
    const value = this.#make(shape, required)
    this.#above.delete(shape)
    return value
  }

  #make(shape: Shape, required: boolean): unknown {
    switch (shape.kind) {
      case 'any':
        return required ? {} : undefined
      case 'scalar':
        return scalarFor(shape, required)
      case 'array':
        return this.#list(shape, required)
      case 'object':
        return this.#object(shape)
      case 'union':
        for (const variant of variantsOf(shape)) {
          const value = this.value(variant, required)
          if (value != null) return value
        }
        return required && shape.nullable ? null : undefined
    }
  }

  #list(shape: ArrayShape, required: boolean): unknown {
    const {
      minItems = 0,
      maxItems = Infinity,
      uniqueItems,
    } = shape.keywords as { minItems?: number; maxItems?: number; uniqueItems?: boolean }
    const items: unknown[] = []
    while (items.length < Math.min(Math.max(minItems, shape.tuple.length, 1), maxItems)) {
      const item = itemShape(shape, items.length)
      const choice = uniqueItems && item?.kind === 'scalar' ? item.values?.[items.length] : undefined
      const value = choice ?? (item && this.value(item, required))
      if (value === undefined) break
      items.push(value)
    }
    return items.length > 0 || required ? items : undefined
  }

  #object({ properties }: ObjectShape): unknown {
    const entries: [string, unknown][] = []
    for (const { name, shape, required } of properties.values()) {
      const hasRoom = this.#count < MANY_VALUES && this.#above.size <= OPTIONAL_DEPTH
      if (!required && (!hasRoom || shape.keywords.readOnly === true)) continue
      const value = this.value(shape, required)
      if (value !== undefined) entries.push([name, value])
      else if (required) return undefined
    }
    return Object.fromEntries(entries)
  }
}

/** An optional value is left out if none of the guesses fits its bounds. */
function scalarFor(shape: ScalarShape, required: boolean): unknown {
  if (shape.values) return shape.values.find((value) => value !== null) ?? null
  const [type] = shape.types
  if (type === undefined) return required ? null : undefined
  if (type === 'boolean') return true
  const guesses: unknown[] = type === 'string' ? textsFor(shape) : numbersFor(shape, type !== 'number')
  return guesses.find((guess) => !brokenBound(shape, guess)) ?? (required ? guesses[0] : undefined)
}

function textsFor({ keywords }: ScalarShape): string[] {
  const {
    format = '',
    minLength = 0,
    maxLength,
  } = keywords as { format?: string; minLength?: number; maxLength?: number }
  const plain = 'text'.padEnd(Math.min(minLength, MAX_LENGTH), 'x').slice(0, maxLength)
  return [BY_FORMAT.get(format) ?? plain, ...TEXTS]
}

function numbersFor({ keywords }: ScalarShape, isWhole: boolean): number[] {
  const {
    minimum,
    maximum,
    exclusiveMinimum,
    exclusiveMaximum,
    multipleOf: step = 1,
  } = keywords as Record<string, number | undefined>
  const [low = 0, high = 0] = [minimum ?? exclusiveMinimum, maximum ?? exclusiveMaximum]
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)]
  const guesses = [...[1, first, first + 1, last, last - 1].map((times) => times * step), (low + high) / 2]
  const fitting = guesses.filter((guess) => !isWhole || Number.isInteger(guess))
  return fitting.length > 0 ? fitting : [1]
}
