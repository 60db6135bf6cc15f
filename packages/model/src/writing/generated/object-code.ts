import { literal } from '../../code-builder.js'
import type { ObjectShape, Property } from '../../schema/shape.js'
import { orderedProperties, requiredKeysCheck } from '../../shaping/compile-to-plain.js'
import type { Emitter, MemberPieces } from './emitter.js'
import { put } from './pieces.js'
import type { Shaper } from './shaper.js'
import { createSite, type Site, type SiteGenerator } from './site.js'
import type { SiteRole } from './site-writers.js'
import { createUndeclaredPut } from './undeclared-members.js'

/** V8 does not optimise a function that has the code for many more properties than this. */
const MAX_INLINED_PROPERTIES = 64

/** The body of the function that writes the object in the variable `input`, or `undefined` if the emitter declines. */
export function objectCode(
  generator: SiteGenerator,
  { emitter, needsReplacing }: Site,
  shape: ObjectShape,
): string | undefined {
  const { shaper, isMasked, program } = generator
  const properties = orderedProperties(shape, shaper?.order ?? 'schema')
  const indexes = new Map(properties.map((property, index) => [property, index]))
  const unwritten = new Set(properties)
  const generateLazily = generator.lazyGenerator(
    siteFinder(emitter, shape, properties, needsReplacing, shaper),
  )
  const members: MemberPieces = {
    properties,
    declared(property, inner) {
      unwritten.delete(property)
      const mask = isMasked ? `wanted[${indexes.get(property)}]` : 'undefined'
      const site = createSite(generator.shaper, property.shape, inner, mask, needsReplacing, property)
      site.generateLazily = generateLazily
      const code = generator.write(site, `input[${literal(property.name)}]`)
      return {
        code:
          properties.length > MAX_INLINED_PROPERTIES && code.includes('\n')
            ? extractFunction(generator, code)
            : code,
      }
    },
    undeclared: (putFor) =>
      shaper && shape.extras.length > 0
        ? put(createUndeclaredPut(shape, shaper, needsReplacing, putFor), 'input', 'mask')
        : '',
    undeclaredWith: (inner) =>
      shaper && shape.extras.length > 0
        ? { code: undeclaredCode(generator, shape, inner, needsReplacing) }
        : '',
  }
  const pieces = emitter.object?.(shape, members)
  if (!pieces) return undefined
  const names = properties.map(({ name }) => name)
  const requiredUnwritten = [...unwritten].filter((each) => each.required && each.default === undefined)
  return [
    isMasked
      ? `const wanted = mask?.insideEach(${program.constant(names)}) ?? ${program.constant(names.map(() => undefined))}`
      : '',
    shaper ? requiredKeysCheck(shape, 'input', requiredUnwritten) : '',
    generator.render(pieces),
  ].join('\n')
}

/**
 * Returns a function that recreates a property's site. Calling the emitter again takes less memory than keeping all
 * the sites.
 */
function siteFinder(
  emitter: Emitter,
  shape: ObjectShape,
  properties: readonly Property[],
  needsReplacing: boolean,
  shaper: Shaper | undefined,
): (role: SiteRole) => Site {
  return (role) => {
    let site: Site | undefined
    const nothing = () => ''
    const declared: MemberPieces['declared'] = (property, inner) => {
      if (property === role)
        site = createSite(shaper, property.shape, inner, 'mask', needsReplacing, property)
      return ''
    }
    emitter.object!(shape, { properties, declared, undeclared: nothing, undeclaredWith: nothing })
    return site!
  }
}

function undeclaredCode(
  generator: SiteGenerator,
  shape: ObjectShape,
  emitter: Emitter,
  needsReplacing: boolean,
): string {
  const { isMasked, program } = generator
  const declared = new Set([...shape.properties.keys(), ...shape.hidden])
  const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
    const site = createSite(
      generator.shaper,
      extra,
      emitter,
      isMasked ? 'inner' : 'undefined',
      needsReplacing,
      'undeclared',
    )
    const test = pattern ? `${program.constant(pattern)}.test(key)` : 'true'
    return `if (${test}) {\n${hidden ? '' : generator.write(site, 'input[key]')}\n}`
  })
  return `for (const key of Object.keys(input)) {
    ${declared.size > 0 ? `if (${program.constant(declared)}.has(key)) continue` : ''}
    ${isMasked ? 'const inner = mask?.inside(key)\nif (inner === null) continue' : ''}
    ${cases.join(' else ')}
  }`
}

/** Moves a property's code into its own function, and returns the call. */
function extractFunction({ program, isMasked }: SiteGenerator, code: string): string {
  const name = program.newName('property')
  const parameters = `out, at, input${isMasked ? ', wanted' : ''}`
  program.define(name, parameters, `${code}\nreturn at`)
  return `at = ${name}(${parameters})`
}
