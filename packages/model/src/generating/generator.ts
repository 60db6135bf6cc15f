import { variantsOf } from '../schema/navigate.js'
import type { ArrayShape, ObjectShape, Property, Shape, UnionShape } from '../schema/shape.js'
import { sourceCode } from '../shaping/built-ins.js'
import { suitsStringify } from '../shaping/json-data.js'
import { inOrder, requiredKeysCheck, throwRequired } from '../shaping/plain.js'
import { literal, Program } from '../shaping/program.js'
import type { Emitter, Members, Put } from './emitter.js'
import { hasOnly, undeclaredPut } from './members.js'
import { put, render, type Piece, type Scalar } from './pieces.js'
import { isInstant } from './scalars.js'
import type { Shaping } from './shaping.js'
import { instantShape, usualBranches, usualScalars, type Usual } from './usual.js'

/** V8 does not optimise a function with the code of many more properties. */
const MOST_INLINED = 64

/** One place in a document, whose value the generated code holds in a variable. */
interface Site {
  shape: Shape
  emitter: Emitter
  variable: string
  /** Code for what the client wants of the value. */
  mask: string
  /** True if serializers have yet to be applied inside the value. */
  isRaw: boolean
  /** The label of the block that is left once the value is written. */
  done: string
}

/**
 * Generates a function from a value straight to a format's bytes. At each place the code tests for the values that are
 * usual there, and writes them as the emitter says. Any other is made plain data for the emitter's `data`.
 *
 * Without `shaping`, the value is plain data already, which the shape only names and places.
 */
export function generate(
  shape: Shape,
  emitter: Emitter,
  shaping: Shaping | undefined,
  isMasked: boolean,
): Put {
  return new Generator(shaping, isMasked).root(shape, emitter)
}

class Generator {
  readonly #program = new Program()
  /** The function for each object and list, by its emitter's key, or `undefined` where that has declined. */
  readonly #functions = new Map<Shape, Map<string, string | undefined>>()

  constructor(
    private readonly shaping: Shaping | undefined,
    private readonly isMasked: boolean,
  ) {}

  root(shape: Shape, emitter: Emitter): Put {
    const site = this.#site(shape, emitter, 'mask', true)
    return this.#program.evaluate<Put>(
      `(out, at, value, mask) => {\n${this.#replace(site)}\n${this.#write(site)}\nreturn at\n}`,
    )
  }

  #site(shape: Shape, emitter: Emitter, mask: string, isRaw: boolean): Site {
    const done = this.#program.newName('written')
    return {
      shape,
      emitter,
      variable: 'value',
      mask,
      isRaw: isRaw && !!this.shaping?.replacesInside(shape),
      done,
    }
  }

  #use(value: unknown): string {
    return this.#program.constant(value)
  }

  #render(pieces: readonly Piece[] = []): string {
    return render(pieces, this.#program)
  }

  #replace({ shape, isRaw }: Site): string {
    const replace = isRaw && this.shaping!.replacer(shape)
    return replace
      ? `if (${this.shaping!.replacerTest(shape, this.#program)}) value = ${this.#use(replace)}(value)`
      : ''
  }

  /** `omitsNull` is true for a property under `omitNulls`. */
  #write(site: Site, omitsNull = false): string {
    const { shape, emitter, mask, isRaw, done } = site
    const { shaping } = this
    const keepsNull = shape.nullable && (shaping?.gives(shape, null, null) ?? true)
    const nullCase = !keepsNull
      ? ''
      : omitsNull
        ? `if (value === null) {\n${this.#render(emitter.absent?.(mask))}\nbreak ${done}\n}`
        : this.#case(site, 'value === null', emitter.null?.(shape))
    const source = isRaw ? `${this.#use(shaping!.innerReplacer(shape))}(value)` : 'value'
    const data = shaping ? `${this.#use(shaping.converter(shape))}(${source}, ${mask})` : 'value'
    return `${done}: {\n${nullCase}\n${this.#usual(site, [])}\n${this.#data(site, data, omitsNull)}\n}`
  }

  #data({ shape, emitter, mask }: Site, code: string, omitsNull: boolean): string {
    const write = this.#wrapped(emitter, [put(emitter.data(shape), 'data', mask)])
    return `const data = ${code}\n${omitsNull ? `if (data === null) {\n${this.#render(emitter.absent?.(mask))}\n} else ` : ''}{\n${write}\n}`
  }

  #wrapped({ before = [], after = [] }: Emitter, pieces: readonly Piece[]): string {
    return this.#render([...before, ...pieces, ...after])
  }

  #case({ emitter, done }: Site, test: string, pieces: readonly Piece[] | undefined): string {
    return pieces ? `if (${test}) {\n${this.#wrapped(emitter, pieces)}\nbreak ${done}\n}` : ''
  }

  /** `unions` are those whose branch this is. */
  #usual(site: Site, unions: readonly Shape[]): string {
    const { shape } = site
    switch (shape.kind) {
      case 'scalar':
        return this.#scalars(site, usualScalars(shape, site.variable)) + this.#instant(site)
      case 'object':
        return this.#object(site, shape)
      case 'array':
        return this.#list(site, shape)
      case 'union':
        return unions.includes(shape) ? '' : this.#union(site, shape, [...unions, shape])
      default:
        return this.#untyped(site)
    }
  }

  #untyped(site: Site): string {
    const { variable, mask, emitter } = site
    if (!this.shaping?.keepsUntyped) return ''
    const test = `${this.isMasked ? `${mask} === undefined && ` : ''}${this.#use(suitsStringify)}(${variable})`
    return this.#case(site, test, emitter.untyped?.(variable))
  }

  #scalar(
    { shape: outer, emitter, variable }: Site,
    shape: Usual['shape'],
    type: Scalar['type'],
  ): Piece[] | undefined {
    return ((shape !== outer && emitter.branch?.(shape)) || emitter).scalar?.(shape, { type, variable })
  }

  /** Neighbours that are written alike, as the literals of a union are, share their code. */
  #scalars(site: Site, usual: readonly Usual[]): string {
    const groups: { tests: string[]; pieces: Piece[]; code: string }[] = []
    for (const { shape, type, test } of usual) {
      const pieces = this.#scalar(site, shape, type)
      if (!pieces) break
      const code = this.#render(pieces)
      if (groups.at(-1)?.code === code) groups.at(-1)!.tests.push(test)
      else groups.push({ tests: [test], pieces, code })
    }
    return groups.map(({ tests, pieces }) => `${this.#case(site, tests.join(' || '), pieces)}\n`).join('')
  }

  #instant(site: Site): string {
    const shape = this.shaping && instantShape(site.shape, this.shaping)
    return shape
      ? this.#case(site, `${this.#use(isInstant)}(${site.variable})`, this.#scalar(site, shape, 'instant'))
      : ''
  }

  #union(site: Site, union: UnionShape, unions: readonly Shape[]): string {
    const { emitter, variable, isRaw } = site
    const through = (branch: Shape, changes?: Partial<Site>) =>
      this.#usual(
        { ...site, shape: branch, emitter: emitter.branch?.(branch) ?? emitter, ...changes },
        unions,
      )
    if (!this.shaping)
      return soleVariants(union)
        .map((variant) => through(variant))
        .join('\n')

    const settled = this.#scalars(site, usualBranches(union, variable)) + this.#instant(site)
    const select = this.shaping.rules.branch(union)
    if (!select) return settled
    const chosen = this.#program.newName('chosen')
    const cases = union.branches.map(
      (branch, index) => `case ${index}: {\n${through(branch, { variable: chosen, isRaw: false })}\nbreak\n}`,
    )
    return `${settled}
      const ${chosen} = ${isRaw ? `${this.#use(this.shaping.innerReplacer(union))}(${variable})` : variable}
      switch (${this.#use(select)}(${chosen})) {\n${cases.join('\n')}\n}`
  }

  #call(site: Site, body: () => string | undefined, variable: string): Piece[] | undefined {
    const { shape, emitter, isRaw, mask } = site
    const functions = this.#functions.get(shape) ?? new Map<string, string | undefined>()
    this.#functions.set(shape, functions)
    const key = `${isRaw} ${emitter.key}`
    if (!functions.has(key)) {
      // It has its name before its body, so that a recursive schema finds it.
      const name = this.#program.newName(shape.kind)
      functions.set(key, name)
      const code = body()
      if (code === undefined) functions.set(key, undefined)
      else this.#program.define(name, 'out, at, input, mask', `${code}\nreturn at`)
    }
    const name = functions.get(key)
    return name ? [{ code: `at = ${name}(out, at, ${variable}, ${mask})` }] : undefined
  }

  #list(site: Site, shape: ArrayShape): string {
    const { emitter, variable, isRaw } = site
    const items = (emitterFor: (item: Shape) => Emitter): Piece => {
      const write = (item: Shape) => {
        const inner = this.#site(item, emitterFor(item), 'mask', isRaw)
        return `{\n${this.#replace(inner)}\n${this.#write(inner)}\n}`
      }
      const leading = shape.tuple
        .map((item, index) => `if (index === ${index}) ${write(item)} else `)
        .join('')
      const rest = shape.items ? write(shape.items) : '{}'
      return {
        code: `for (let index = 0; index < input.length; index++) {\nlet value = input[index]\n${leading}${rest}\n}`,
      }
    }
    const body = () => {
      const pieces = emitter.list?.(shape, items)
      return pieces && this.#render(pieces)
    }
    const tests = [`Array.isArray(${variable})`]
    if (!shape.items) tests.push(`${variable}.length <= ${shape.tuple.length}`)
    if (isRaw) tests.push(`${variable}.toJSON === undefined`)
    return this.#case(site, tests.join(' && '), this.#call(site, body, variable))
  }

  #object(site: Site, shape: ObjectShape): string {
    const { variable } = site
    const body = () => this.#objectBody(site, shape)
    const isObject = (name: string) => `typeof ${name} === 'object' && ${name} !== null`
    if (!this.shaping) {
      const names = [...shape.properties.keys()]
      if (names.some((name) => name in Object.prototype)) return ''
      const test = `${isObject(variable)} && ${this.#use(hasOnly)}(${variable}, ${this.#use(names)})`
      return this.#case(site, test, this.#call(site, body, variable))
    }
    return `if (${isObject(variable)}) {
      const source = ${sourceCode(variable, shape, this.#program)}
      ${this.#case(site, isObject('source'), this.#call(site, body, 'source'))}
    }`
  }

  #objectBody({ emitter, isRaw }: Site, shape: ObjectShape): string | undefined {
    const { shaping, isMasked } = this
    const properties = inOrder(shape, shaping?.order ?? 'schema')
    const unwritten = new Set(properties)
    const members: Members = {
      properties,
      declared: (property, inner) => {
        unwritten.delete(property)
        const mask = isMasked ? `wanted[${properties.indexOf(property)}]` : 'undefined'
        const code = this.#property(property, this.#site(property.shape, inner, mask, isRaw))
        return { code: properties.length > MOST_INLINED ? this.#outlined(code) : code }
      },
      undeclared: (putFor) =>
        shaping && shape.extras.length > 0
          ? put(undeclaredPut(shape, shaping, isRaw, putFor), 'input', 'mask')
          : '',
      undeclaredWith: (inner) => ({ code: shaping ? this.#undeclared(shape, inner, isRaw) : '' }),
    }
    const pieces = emitter.object?.(shape, members)
    if (!pieces) return undefined
    const names = properties.map(({ name }) => name)
    const demanded = [...unwritten].filter((each) => each.required && each.default === undefined)
    return [
      isMasked
        ? `const wanted = mask?.insideEach(${this.#use(names)}) ?? ${this.#use(names.map(() => undefined))}`
        : '',
      shaping ? requiredKeysCheck(shape, 'input', demanded) : '',
      this.#render(pieces),
    ].join('\n')
  }

  #undeclared(shape: ObjectShape, emitter: Emitter, isRaw: boolean): string {
    if (shape.extras.length === 0) return ''
    const declared = new Set([...shape.properties.keys(), ...shape.hidden])
    const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
      const site = this.#site(extra, emitter, this.isMasked ? 'inner' : 'undefined', isRaw)
      const write = `let value = input[key]
        ${this.#replace(site)}
        if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue
        ${this.#write(site, this.shaping!.omitNulls)}`
      return `if (${pattern ? `${this.#use(pattern)}.test(key)` : 'true'}) {\n${hidden ? '' : write}\n}`
    })
    return `for (const key of Object.keys(input)) {
      ${declared.size > 0 ? `if (${this.#use(declared)}.has(key)) continue` : ''}
      ${this.isMasked ? 'const inner = mask?.inside(key)\nif (inner === null) continue' : ''}
      ${cases.join(' else ')}
    }`
  }

  /** A call of a function that has a property's code. */
  #outlined(code: string): string {
    const name = this.#program.newName('property')
    const parameters = `out, at, input${this.isMasked ? ', wanted' : ''}`
    this.#program.define(name, parameters, `${code}\nreturn at`)
    return `at = ${name}(${parameters})`
  }

  #property(property: Property, site: Site): string {
    const { shaping } = this
    const { emitter, mask } = site
    const omitsNull = shaping?.omitNulls ?? false
    const ifWanted = (code: string) => `${this.isMasked ? `if (${mask} !== null) ` : ''}{\n${code}\n}`
    let absent = ifWanted(this.#render(emitter.absent?.(mask)))
    if (shaping && property.default !== undefined)
      absent = ifWanted(this.#data(site, `${this.#use(shaping.fallback(property))}(${mask})`, omitsNull))
    else if (shaping && property.required) absent = throwRequired(property.name)
    return `{
      let value = input[${literal(property.name)}]
      ${this.#replace(site)}
      if (value === undefined) { ${absent} }
      else ${ifWanted(this.#write(site, omitsNull))}
    }`
  }
}

/** The branches that plain data can be told to have taken, as no other is of their kind. */
function soleVariants(union: UnionShape): Shape[] {
  const variants = variantsOf(union).filter((each) => each.kind !== 'scalar' || each.types.length > 0)
  if (variants.some(({ kind }) => kind === 'any')) return []
  return variants.filter((variant) =>
    variants.every((other) => other === variant || other.kind !== variant.kind),
  )
}
