import {
  isObject,
  isTagHint,
  type SchemaNode,
  type TaggedBranch,
  type UnionTag,
} from '@fastify-conneg/model/internal/schema'
import { hintsOrNone, type Resolve } from './checks.js'

/**
 * Returns the tags of a union's branches, if the tags alone identify a value's branch. They do in a schema that is
 * generated from an XSD, and in a union of named elements that each have a different required `const`.
 */
export function tagsOfUnion(options: readonly unknown[], resolve: Resolve): TaggedBranch[] | undefined {
  const branches = options.map(resolve)
  const isNull = ({ type }: SchemaNode) => type === 'null'
  const isText = (branch: SchemaNode) => branch.type === 'string' && hintsOrNone(branch).place === 'text'
  const objects = branches.filter((branch) => !isNull(branch) && !isText(branch))
  if (objects.length === 0 || branches.filter(isText).length > 1) return undefined
  if (!objects.every(({ type, nullable }) => type === 'object' && !nullable)) return undefined
  const constants = objects.map((object) => constantsOf(object, resolve))
  const tags = objects.every((object) => hintsOrNone(object).content)
    ? xsdTags(constants)
    : sharedTag(constants, objects)
  return (
    tags &&
    branches.map((branch) =>
      isNull(branch) ? 'null' : isText(branch) ? 'text' : tags[objects.indexOf(branch)]!,
    )
  )
}

type Constant = UnionTag & { key: string; isTag: boolean }
type Tags = ReadonlyMap<string, UnionTag>

function constantsOf({ properties, required }: SchemaNode, resolve: Resolve): Constant[] {
  return Object.entries(isObject(properties) ? properties : {}).flatMap(([key, given]) => {
    const schema = resolve(given)
    if (!('const' in schema)) return []
    const isRequired = Array.isArray(required) && required.includes(key) && !('default' in schema)
    return { key, value: schema.const, required: isRequired, isTag: isTagHint(hintsOrNone(schema)) }
  })
}

function xsdTags(constants: readonly Constant[][]): Tags[] | undefined {
  const tags = constants.map((own) => new Map(own.filter(({ isTag }) => isTag).map((tag) => [tag.key, tag])))
  return tags.length > 1 && tags.every(({ size }) => size === 0) ? undefined : tags
}

function sharedTag(constants: readonly Constant[][], objects: readonly SchemaNode[]): Tags[] | undefined {
  const areNamed = objects.every((object) => hintsOrNone(object).name !== undefined)
  for (const { key, isTag } of objects.length > 1 ? constants[0]! : []) {
    const tags = constants.flatMap((own) =>
      own.filter((each) => each.key === key && each.required && typeof each.value === 'string'),
    )
    if ((areNamed || isTag) && new Set(tags.map(({ value }) => value)).size === objects.length)
      return tags.map((tag) => new Map([[key, tag]]))
  }
  return undefined
}
