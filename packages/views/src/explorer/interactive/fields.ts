import type { Property, Shape } from '@fastify-conneg/model'
import { stringifyJson } from '@fastify-conneg/model/internal/data'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import type { Field } from '../shared/page-data.js'

const FILE_MEMBERS = ['name', 'type', 'size', 'lastModified']

/** Returns the properties of all object variants of a shape. */
export function propertiesOf(shape: Shape): Property[] {
  const objects = variantsOf(shape).filter((variant) => variant.kind === 'object')
  const byName = new Map(objects.flatMap(({ properties }) => [...properties]))
  return [...byName.values()].map((property) => ({
    ...property,
    required: objects.every(({ properties }) => properties.get(property.name)?.required),
  }))
}

/** Returns the field for a parameter or a header. It starts empty, with the default or an example as placeholder. */
export function fieldFor({ name, shape, required }: Property, part: Field['in']): Field {
  const list = variantsOf(shape).find((variant) => variant.kind === 'array')
  const { description, default: defaultValue, examples } = shape.keywords
  const placeholder: unknown = defaultValue ?? (Array.isArray(examples) ? examples[0] : undefined)
  return {
    name,
    in: part,
    kind: list ? 'list' : 'text',
    required: required && defaultValue === undefined,
    hint: list?.items ? `list of ${hintFor(list.items)}` : hintFor(shape),
    description: typeof description === 'string' ? description : undefined,
    choices: choicesOf(list?.items ?? shape),
    placeholder: placeholder === undefined ? undefined : toFieldValues(placeholder).join('\n'),
    values: [],
  }
}

/** Returns the field for a part of a multipart body, filled in from the sample body. */
export function multipartFieldFor(property: Property, sample: unknown): Field {
  const field = fieldFor(property, 'body')
  const variants = variantsOf(property.shape).flatMap((each) =>
    each.kind === 'array' && each.items ? variantsOf(each.items) : each,
  )
  if (variants.some(isFile)) return { ...field, kind: 'file', hint: field.kind === 'list' ? 'files' : 'file' }
  if (variants.every(({ kind }) => kind === 'scalar'))
    return { ...field, values: sample === undefined ? [] : toFieldValues(sample) }
  const values = sample === undefined ? [] : [stringifyJson(sample, 2)]
  return { ...field, kind: 'data', hint: 'JSON or a file', placeholder: undefined, values }
}

export function toFieldValues(value: unknown): string[] {
  return [value].flat().map((each) => (typeof each === 'string' ? each : stringifyJson(each)))
}

function isFile(shape: Shape): boolean {
  const { format, contentEncoding } = shape.keywords
  if (shape.kind !== 'object')
    return shape.kind === 'any' || format === 'binary' || contentEncoding === 'binary'
  const names = [...shape.properties.keys()]
  return (names.length === 0 || names.includes('size')) && names.every((name) => FILE_MEMBERS.includes(name))
}

function choicesOf(shape: Shape): string[] | undefined {
  const lists = variantsOf(shape).map((variant) => {
    if (variant.kind !== 'scalar') return undefined
    return variant.values ?? (variant.types.every((type) => type === 'boolean') ? [true, false] : undefined)
  })
  return lists.includes(undefined) ? undefined : toFieldValues(lists.flat().filter((value) => value !== null))
}

/** Describes a shape in a few words, such as `integer, 1 to 100`. */
function hintFor(shape: Shape): string {
  const types = variantsOf(shape).flatMap((variant): readonly string[] =>
    variant.kind === 'scalar' ? variant.types : [variant.kind],
  )
  const { format, pattern } = shape.keywords as Record<string, string | undefined>
  // Zod adds the bounds of a safe integer to every integer. Do not show those.
  const [low, high] = [shape.keywords.minimum, shape.keywords.maximum].map((bound) =>
    typeof bound === 'number' && Math.abs(bound) < Number.MAX_SAFE_INTEGER ? bound : undefined,
  )
  const range =
    low === undefined
      ? high !== undefined && `up to ${high}`
      : high === undefined
        ? `from ${low}`
        : `${low} to ${high}`
  return [format ?? [...new Set(types)].join(' or '), range, !format && pattern].filter(Boolean).join(', ')
}
