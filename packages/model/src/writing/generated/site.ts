import type { CodeBuilder } from '../../code-builder.js'
import type { ScalarShape, Shape } from '../../schema/shape.js'
import type { Emitter } from './emitter.js'
import type { Piece, ScalarVariable } from './pieces.js'
import type { Shaper } from './shaper.js'
import type { LazyGenerator, SiteRole } from './site-writers.js'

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
  needsReplacing: boolean
  role: SiteRole
  /**
   * The properties of one object share this function. Without it, the site stays in memory as long as its writer does.
   */
  generateLazily?: LazyGenerator
}

export function createSite(
  shaper: Shaper | undefined,
  shape: Shape,
  emitter: Emitter,
  mask: string,
  mayNeedReplacing: boolean,
  role?: SiteRole,
): Site {
  return {
    shape,
    emitter,
    variable: 'value',
    mask,
    needsReplacing: mayNeedReplacing && !!shaper?.replacesInside(shape),
    role,
  }
}

/** The part of the generator that `objectCode` uses. */
export interface SiteGenerator {
  readonly program: CodeBuilder
  readonly shaper: Shaper | undefined
  readonly isMasked: boolean
  /** Returns a function that generates code later, for the site that `siteOf` finds. */
  lazyGenerator(siteOf: (role: SiteRole) => Site): LazyGenerator
  render(pieces: readonly Piece[]): string
  /** Returns the statement that writes the value of the expression `source`. */
  write(site: Site, source: string): string
}

/** Returns the pieces between the emitter's `before` and `after`. */
export function withBeforeAndAfter({ before = [], after = [] }: Emitter, pieces: readonly Piece[]): Piece[] {
  return [...before, ...pieces, ...after]
}

/** Asks the emitter for a scalar's pieces. `shape` is the site's shape, or a branch of it. */
export function scalarPieces(
  site: Site,
  shape: ScalarShape,
  type: ScalarVariable['type'],
): Piece[] | undefined {
  const { emitter, variable } = site
  return ((shape !== site.shape && emitter.branch?.(shape)) || emitter).scalar?.(shape, { type, variable })
}

/** Whether `null` stays `null` under a shape. */
export function keepsNull(shape: Shape, shaper: Shaper | undefined): boolean {
  return shape.nullable && (shaper?.convertsTo(shape, null, null) ?? true)
}
