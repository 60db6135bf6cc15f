import { hiddenPropertiesOf } from '../../shaping/projection.js'
import { keywordValues } from '../merge.js'
import { originOf } from '../model.js'
import { hidesKey, isObject, variantsOf } from '../navigate.js'
import type { SchemaNode } from '../references.js'
import type { Shape } from '../shape.js'

/** How a projection changes an `anyOf` or a `oneOf`. */
export interface UnionChange {
  keyword: 'anyOf' | 'oneOf'
  /**
   * For each branch, whether it is kept. A branch with only hidden properties is removed, since it would accept any
   * object.
   */
  kept: boolean[]
  /**
   * True if hidden properties distinguish the branches. Without those properties, a body may match several branches.
   */
  isAmbiguous: boolean
}

/**
 * Returns the `anyOf` and `oneOf` of a node that the projection changes. `shapes` are all the shapes of the value,
 * including unions.
 */
export function unionChangesOf(node: SchemaNode, shapes: readonly Shape[]): UnionChange[] {
  const changes = shapes.flatMap((shape) => {
    const { parts = [], tests, merged = [] } = originOf(shape) ?? {}
    if (shape.kind === 'union' && tests && (node.anyOf === tests || node.oneOf === tests)) {
      const ownParts = (branch: Shape) =>
        (originOf(branch)?.parts ?? []).filter((part) => !parts.includes(part))
      const branches = shape.branches.map((branch) => ({ branch, own: ownParts(branch) }))
      return unionChangeOf(branches, node.oneOf === tests ? 'oneOf' : 'anyOf')
    }
    return merged.flatMap(({ node: owner, keyword, partsOfOptions }) =>
      owner === node && keyword !== 'if' && shape.kind === 'object'
        ? unionChangeOf(
            partsOfOptions.map((own) => ({ branch: shape, own })),
            keyword,
          )
        : [],
    )
  })
  return changes.filter(({ isAmbiguous, kept }) => isAmbiguous || kept.includes(false))
}

export function applyUnionChange(copy: SchemaNode, { keyword, kept, isAmbiguous }: UnionChange): void {
  if (!Array.isArray(copy[keyword])) return
  if (copy[keyword].length === kept.length) copy[keyword] = copy[keyword].filter((_, at) => kept[at])
  if (!isAmbiguous) return
  copy.allOf = [...((copy.allOf as unknown[] | undefined) ?? []), { anyOf: copy.oneOf }]
  delete copy.oneOf
  delete copy.discriminator
}

function unionChangeOf(
  options: readonly { branch: Shape; own: readonly SchemaNode[] }[],
  keyword: UnionChange['keyword'],
): UnionChange {
  const branches = options.map(({ branch, own }) => {
    const hides = (name: string) => branch.kind === 'object' && hidesKey(branch, name)
    const required = keywordValues(own, 'required').flat() as string[]
    const declared = keywordValues(own, 'properties').filter(isObject).flatMap(Object.keys)
    const isUnseen = required.length > 0 && [...required, ...declared].every(hides)
    return { branch, isUnseen, isLoosened: required.some(hides) }
  })
  const hasOther = branches.some(({ branch, isUnseen }) => branch.kind === 'object' && !isUnseen)
  const kept = branches.map(({ isUnseen }) => !(isUnseen && hasOther))
  const isLoosened = branches.some((branch, at) => kept[at] && branch.isLoosened)
  const isAmbiguous =
    keyword === 'oneOf' &&
    (isLoosened || options.some(({ branch }) => variantsOf(branch).some(hidesConstant)))
  return { keyword, kept, isAmbiguous }
}

function hidesConstant(branch: Shape): boolean {
  const isListed = (each: Shape) => each.kind === 'scalar' && each.values !== undefined
  return (
    branch.kind === 'object' &&
    hiddenPropertiesOf(branch).some((property) => variantsOf(property.shape).every(isListed))
  )
}
