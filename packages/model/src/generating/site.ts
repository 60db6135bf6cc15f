import type { ScalarShape, Shape } from '../schema/shape.js'
import type { Program } from '../shaping/program.js'
import type { Emitter } from './emitter.js'
import type { Piece, Scalar } from './pieces.js'
import type { Regenerate, Role } from './place-writer.js'
import type { Shaping } from './shaping.js'

/**
 * A site is one position in a document, such as a property or a list's item. The generated code holds its value in a
 * variable.
 */
export interface Site {
  shape: Shape
  emitter: Emitter
  variable: string
  /** Code for the value's `WantedFields`. */
  mask: string
  /** True if serializers and the conversion of special values still have to be applied inside the value. */
  isRaw: boolean
  role: Role
  /**
   * The properties of one object share this function. Without it, the site stays in memory as long as its writer does.
   */
  regenerate?: Regenerate
}

export function createSite(
  shaping: Shaping | undefined,
  shape: Shape,
  emitter: Emitter,
  mask: string,
  mayBeRaw: boolean,
  role?: Role,
): Site {
  return {
    shape,
    emitter,
    variable: 'value',
    mask,
    isRaw: mayBeRaw && !!shaping?.replacesInside(shape),
    role,
  }
}

/** The part of the generator that `objectCode` uses. */
export interface SiteCoder {
  readonly program: Program
  readonly shaping: Shaping | undefined
  readonly isMasked: boolean
  /** Returns a function that generates code later, for the site that `siteOf` finds. */
  regenerating(siteOf: (role: Role) => Site): Regenerate
  render(pieces: readonly Piece[]): string
  /** Returns the statement that writes the value of the expression `source`. */
  write(site: Site, source: string): string
}

/** Returns the pieces between the emitter's `before` and `after`. */
export function wrapped({ before = [], after = [] }: Emitter, pieces: readonly Piece[]): Piece[] {
  return [...before, ...pieces, ...after]
}

/** Asks the emitter for a scalar's pieces. `shape` is the site's shape, or a branch of it. */
export function scalarPieces(site: Site, shape: ScalarShape, type: Scalar['type']): Piece[] | undefined {
  const { emitter, variable } = site
  return ((shape !== site.shape && emitter.branch?.(shape)) || emitter).scalar?.(shape, { type, variable })
}

/** Whether `null` stays `null` under a shape. */
export function keepsNull(shape: Shape, shaping: Shaping | undefined): boolean {
  return shape.nullable && (shaping?.gives(shape, null, null) ?? true)
}
