import { isObject } from '../navigate.js'
import type { Shape, UnionShape } from '../shape.js'
import { xmlHintsOf, XSI_NAMESPACE, type XmlHints } from './keyword.js'

/** A constant property that distinguishes the branches of a union. */
export interface UnionTag {
  value: unknown
  required: boolean
}

/** An object branch's tags by key, or `'null'` for the null branch, or `'text'` for the string branch. */
export type TaggedBranch = ReadonlyMap<string, UnionTag> | 'null' | 'text'

/** Describes why no branch matches a value. If `key` is absent, no branch has the value's type. */
export interface TagMismatch {
  key?: string
  allowed: unknown[]
}

/** Whether a constant with these hints stands for an element's name, its `xsi:type` or its `xsi:nil`. */
export function isTagHint({ place, uri }: Pick<XmlHints, 'place' | 'uri'>): boolean {
  return place === 'none' || (place === 'attribute' && uri === XSI_NAMESPACE)
}

/** Creates a function that returns the index of the branch whose tags match a value. */
export function branchByTags(branches: readonly TaggedBranch[]): (value: unknown) => number | TagMismatch {
  const objects = branches.flatMap((tags, index) => (typeof tags === 'string' ? [] : { tags, index }))
  const keys = [...new Set(objects.flatMap(({ tags }) => [...tags.keys()]))]
  return (value) => {
    if (!isObject(value)) {
      const index = value === null ? branches.indexOf('null') : branches.indexOf('text')
      return index < 0 ? { allowed: [] } : index
    }
    let candidates = objects
    for (const key of keys) {
      if (!candidates.some(({ tags }) => tags.has(key))) continue
      const given = value[key]
      const matching = candidates.filter(({ tags }) =>
        given === undefined ? !tags.get(key)?.required : tags.get(key)?.value === given,
      )
      if (matching.length === 0)
        return { key, allowed: [...new Set(candidates.flatMap(({ tags }) => tags.get(key)?.value ?? []))] }
      candidates = matching
    }
    return candidates[0]?.index ?? { allowed: [] }
  }
}

/**
 * For a union that was generated from an XSD, creates a function that returns the index of a value's branch, or -1. It
 * checks only the tags, so no validator has to be compiled for the branches.
 */
export function selectorByTags(union: UnionShape): ((value: unknown) => number) | undefined {
  const branches = union.branches.map(taggedBranchOf)
  if (!branches.every((branch) => branch !== undefined)) return undefined
  const objects = branches.filter((branch) => typeof branch !== 'string')
  if (objects.length === 0 || (objects.length > 1 && objects.every(({ size }) => size === 0)))
    return undefined
  const find = branchByTags(branches)
  return (value) => {
    const index = find(value)
    return typeof index === 'number' ? index : -1
  }
}

function taggedBranchOf(shape: Shape): TaggedBranch | undefined {
  if (shape.kind === 'scalar' && shape.types.length === 0) return 'null'
  // `xmlHintsOf` throws for an invalid `xml` keyword. This code runs for every format, so it reads the keyword
  // directly.
  const { xml } = shape.keywords
  if (!isObject(xml)) return undefined
  if (shape.kind === 'scalar') return xml.nodeType === 'text' ? 'text' : undefined
  if (shape.kind !== 'object' || xml['x-content'] === undefined) return undefined
  const tags = [...shape.properties.values()].filter(
    (property) => 'const' in property.shape.keywords && isTagHint(xmlHintsOf(property.shape)),
  )
  return new Map(
    tags.map(({ name, required, shape: { keywords } }) => [name, { value: keywords.const, required }]),
  )
}
