import type { ObjectShape, Property } from '../schema/shape.js'
import { inOrder, requiredKeysCheck } from '../shaping/plain.js'
import { literal } from '../shaping/program.js'
import type { Emitter, Members } from './emitter.js'
import { undeclaredPut } from './members.js'
import { put } from './pieces.js'
import type { Role } from './place-writer.js'
import type { Shaping } from './shaping.js'
import { createSite, type Site, type SiteCoder } from './site.js'

/** V8 does not optimise a function that has the code for many more properties than this. */
const MOST_INLINED = 64

/** The body of the function that writes the object in the variable `input`, or `undefined` if the emitter declines. */
export function objectCode(
  coder: SiteCoder,
  { emitter, isRaw }: Site,
  shape: ObjectShape,
): string | undefined {
  const { shaping, isMasked, program } = coder
  const properties = inOrder(shape, shaping?.order ?? 'schema')
  const indexes = new Map(properties.map((property, index) => [property, index]))
  const unwritten = new Set(properties)
  const regenerate = coder.regenerating(siteFinder(emitter, shape, properties, isRaw, shaping))
  const members: Members = {
    properties,
    declared(property, inner) {
      unwritten.delete(property)
      const mask = isMasked ? `wanted[${indexes.get(property)}]` : 'undefined'
      const site = createSite(coder.shaping, property.shape, inner, mask, isRaw, property)
      site.regenerate = regenerate
      const code = coder.write(site, `input[${literal(property.name)}]`)
      return { code: properties.length > MOST_INLINED && code.includes('\n') ? outlined(coder, code) : code }
    },
    undeclared: (putFor) =>
      shaping && shape.extras.length > 0
        ? put(undeclaredPut(shape, shaping, isRaw, putFor), 'input', 'mask')
        : '',
    undeclaredWith: (inner) =>
      shaping && shape.extras.length > 0 ? { code: undeclaredCode(coder, shape, inner, isRaw) } : '',
  }
  const pieces = emitter.object?.(shape, members)
  if (!pieces) return undefined
  const names = properties.map(({ name }) => name)
  const demanded = [...unwritten].filter((each) => each.required && each.default === undefined)
  return [
    isMasked
      ? `const wanted = mask?.insideEach(${program.constant(names)}) ?? ${program.constant(names.map(() => undefined))}`
      : '',
    shaping ? requiredKeysCheck(shape, 'input', demanded) : '',
    coder.render(pieces),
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
  isRaw: boolean,
  shaping: Shaping | undefined,
): (role: Role) => Site {
  return (role) => {
    let site: Site | undefined
    const nothing = () => ''
    const declared: Members['declared'] = (property, inner) => {
      if (property === role) site = createSite(shaping, property.shape, inner, 'mask', isRaw, property)
      return ''
    }
    emitter.object!(shape, { properties, declared, undeclared: nothing, undeclaredWith: nothing })
    return site!
  }
}

function undeclaredCode(coder: SiteCoder, shape: ObjectShape, emitter: Emitter, isRaw: boolean): string {
  const { isMasked, program } = coder
  const declared = new Set([...shape.properties.keys(), ...shape.hidden])
  const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
    const site = createSite(
      coder.shaping,
      extra,
      emitter,
      isMasked ? 'inner' : 'undefined',
      isRaw,
      'undeclared',
    )
    const test = pattern ? `${program.constant(pattern)}.test(key)` : 'true'
    return `if (${test}) {\n${hidden ? '' : coder.write(site, 'input[key]')}\n}`
  })
  return `for (const key of Object.keys(input)) {
    ${declared.size > 0 ? `if (${program.constant(declared)}.has(key)) continue` : ''}
    ${isMasked ? 'const inner = mask?.inside(key)\nif (inner === null) continue' : ''}
    ${cases.join(' else ')}
  }`
}

/** Moves a property's code into its own function, and returns the call. */
function outlined({ program, isMasked }: SiteCoder, code: string): string {
  const name = program.newName('property')
  const parameters = `out, at, input${isMasked ? ', wanted' : ''}`
  program.define(name, parameters, `${code}\nreturn at`)
  return `at = ${name}(${parameters})`
}
