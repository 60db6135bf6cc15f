import { variantsOf } from '../schema/navigate.js'
import type { ArrayShape, ObjectShape, Shape, UnionShape } from '../schema/shape.js'
import { sourceCode } from '../shaping/built-ins.js'
import { suitsStringify } from '../shaping/json-data.js'
import { throwRequired } from '../shaping/plain.js'
import { Program } from '../shaping/program.js'
import { instantShape, isInstant } from './dates.js'
import { DeferredObjects, MOST_OBJECTS } from './deferred-objects.js'
import type { Emitter, Put } from './emitter.js'
import { framesOf } from './frames.js'
import { hasOnly } from './members.js'
import { objectCode } from './object-code.js'
import { put, render, type Piece } from './pieces.js'
import {
  DeferredWriter,
  FrameMaker,
  leaveOut,
  ScalarWriter,
  TYPED_PUTS,
  type PutOther,
  type Regenerate,
  type Role,
} from './place-writer.js'
import type { Shaping } from './shaping.js'
import { createSite, keepsNull, scalarPieces, wrapped, type Site, type SiteCoder } from './site.js'
import { usualBranches, usualScalars, type Usual } from './usual.js'

export interface WriterOptions {
  /** Absent if the value is already plain data. The shape then provides only the names and the layout. */
  shaping: Shaping | undefined
  isMasked: boolean
  /** True to generate separate code for each site. That code is faster, but takes several times the memory. */
  isUnrolled: boolean
  /**
   * The functions for objects and lists that earlier writers with these options have generated, by shape and emitter
   * key.
   */
  shared: Map<Shape, Record<string, Put>>
}

/**
 * Generates a function that writes a value directly as a format's bytes. At each site, the code tests for the values
 * that the schema expects, and writes them with the emitter's pieces. Any other value is converted to plain data and
 * passed to the emitter's `data` function.
 */
export function generate(shape: Shape, emitter: Emitter, options: WriterOptions): Put {
  return new Generator(options).root(shape, emitter)
}

// These are not methods, so that the closures they return do not keep a generator in memory.

function regenerating(options: WriterOptions, siteOf: (role: Role) => Site): Regenerate {
  return (role, part) => new Generator(options).other(siteOf(role), part)
}

const always = (site: Site) => () => site

const deferredObject =
  (options: WriterOptions, deferred: DeferredObjects, site: Site, shape: ObjectShape) => () =>
    new Generator(options, deferred, 0).object(site, shape)

/** Walks a shape, and builds the code of one writer. */
class Generator implements SiteCoder {
  readonly program = new Program()
  readonly #frames = new FrameMaker()
  /** The function name for each object and list, by emitter key. It is `undefined` if the emitter has declined. */
  readonly #functions = new Map<Shape, Map<string, string | undefined>>()
  readonly #toShare: { shape: Shape; key: string; name: string }[] = []

  readonly shaping: Shaping | undefined
  readonly isMasked: boolean

  constructor(
    private readonly options: WriterOptions,
    private readonly deferred = new DeferredObjects(),
    private objectsLeft = MOST_OBJECTS,
  ) {
    this.shaping = options.shaping
    this.isMasked = options.isMasked
  }

  root(shape: Shape, emitter: Emitter): Put {
    const site = createSite(this.shaping, shape, emitter, 'mask', true)
    const code = `(out, at, value, mask) => {\n${this.write(site, 'value')}\nreturn at\n}`
    const [put, ...made] = this.program.evaluate<Put[]>(
      `[${code}, ${this.#toShare.map(({ name }) => name).join()}]`,
    )
    for (const [index, { shape, key }] of this.#toShare.entries())
      this.options.shared.set(shape, { ...this.options.shared.get(shape), [key]: made[index]! })
    return put!
  }

  /** Generates a function for one site: for `all` values, or only for those that must be converted to plain `data`. */
  other(given: Site, part: 'all' | 'data'): PutOther {
    const site = { ...given, variable: 'value', mask: 'mask' }
    const code = part === 'all' ? this.#inline(site) : this.#asData(site)
    return this.program.evaluate<PutOther>(`(out, at, value, mask, key) => {\n${code}\nreturn at\n}`)
  }

  /** Generates the function for one object. */
  object(site: Site, shape: ObjectShape): Put {
    return this.program.evaluate<Put>(
      `(out, at, input, mask) => {\n${objectCode(this, site, shape)}\nreturn at\n}`,
    )
  }

  write(site: Site, source: string): string {
    const replace = this.#replace(site)
    const frames = !this.options.isUnrolled && framesOf(site, this.shaping, this.#frames)
    const load = source === 'value' ? '' : `let value = ${source}`
    if (!frames) return `{\n${load}\n${replace}\n${this.#inline(site)}\n}`
    const writer = this.#use(new ScalarWriter(frames, this.#regenerate(site), site.role))
    const typed = this.#use(TYPED_PUTS[frames.type])
    const value = replace ? 'value' : source
    const call = this.isMasked
      ? `at = ${site.mask} === null ? ${this.#use(leaveOut)}(${writer}, out, at, ${value}) : ${typed}(${writer}, out, at, ${value}, ${site.mask})`
      : `at = ${typed}(${writer}, out, at, ${value})`
    return replace ? `{\n${load}\n${replace}\n${call}\n}` : call
  }

  regenerating(siteOf: (role: Role) => Site): Regenerate {
    return regenerating(this.options, siteOf)
  }

  #regenerate(site: Site): Regenerate {
    return site.regenerate ?? this.regenerating(always(site))
  }

  #use(value: unknown): string {
    return this.program.constant(value)
  }

  render(pieces: readonly Piece[] = []): string {
    return render(pieces, this.program, this.options.isUnrolled)
  }

  #replace({ shape, isRaw, emitter }: Site): string {
    const replace = isRaw && this.shaping!.replacer(shape)
    if (!replace) return ''
    const test = emitter.respellsDecimals
      ? `typeof value !== 'string'`
      : this.shaping!.replacerTest(shape, this.program)
    return `if (${test}) value = ${this.#use(replace)}(value)`
  }

  /** Returns the code that writes the variable `value`, after `#replace` has been applied to it. */
  #inline(site: Site): string {
    const { role, emitter, mask } = site
    const { shaping } = this
    if (!role) return this.#present(site)
    if (role === 'undeclared')
      return `if (value !== undefined && typeof value !== 'function' && typeof value !== 'symbol') {\n${this.#present(site)}\n}`
    const ifWanted = (code: string) => `${this.isMasked ? `if (${mask} !== null) ` : ''}{\n${code}\n}`
    let absent = ifWanted(this.render(emitter.absent?.(mask)))
    if (shaping && role.default !== undefined)
      absent = ifWanted(this.#data(site, `${this.#use(shaping.fallback(role))}(${mask})`))
    else if (shaping && role.required) absent = throwRequired(role.name)
    return `if (value === undefined) {\n${absent}\n} else ${ifWanted(this.#present(site))}`
  }

  #present(site: Site): string {
    const { shape, emitter, mask, role } = site
    const nullCase = !keepsNull(shape, this.shaping)
      ? ''
      : role && this.shaping?.omitNulls
        ? `if (value === null) {\n${this.render(emitter.absent?.(mask))}\nbreak written\n}`
        : this.#case(site, 'value === null', emitter.null?.(shape))
    const writer = this.#use(new DeferredWriter(this.#regenerate(site), site.role))
    const other = `at = ${writer}.other(out, at, value, ${mask}${role === 'undeclared' ? ', key' : ''})`
    return `written: {\n${nullCase}\n${this.#usual(site, [])}\n${other}\n}`
  }

  #asData(site: Site): string {
    const { shape, mask, isRaw } = site
    const { shaping } = this
    const source = isRaw ? `${this.#use(shaping!.innerReplacer(shape))}(value)` : 'value'
    return this.#data(site, shaping ? `${this.#use(shaping.converter(shape))}(${source}, ${mask})` : 'value')
  }

  #data({ shape, emitter, mask, role }: Site, code: string): string {
    const write = this.render(wrapped(emitter, [put(emitter.data(shape), 'data', mask)]))
    const omitted = role && this.shaping?.omitNulls
    return `const data = ${code}\n${omitted ? `if (data === null) {\n${this.render(emitter.absent?.(mask))}\n} else ` : ''}{\n${write}\n}`
  }

  #case({ emitter }: Site, test: string, pieces: readonly Piece[] | undefined): string {
    return pieces ? `if (${test}) {\n${this.render(wrapped(emitter, pieces))}\nbreak written\n}` : ''
  }

  /**
   * Returns the code for the values that the site's schema expects. `unions` are the enclosing unions of this branch.
   */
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

  /** Adjacent cases with the same output code, such as the literals of a union, are merged into one. */
  #scalars(site: Site, usual: readonly Usual[]): string {
    const groups: { tests: string[]; pieces: Piece[]; code: string }[] = []
    for (const { shape, type, test } of usual) {
      const pieces = scalarPieces(site, shape, type)
      if (!pieces) break
      const code = this.render(pieces)
      if (groups.at(-1)?.code === code) groups.at(-1)!.tests.push(test)
      else groups.push({ tests: [test], pieces, code })
    }
    return groups.map(({ tests, pieces }) => `${this.#case(site, tests.join(' || '), pieces)}\n`).join('')
  }

  #instant(site: Site): string {
    const shape = this.shaping && instantShape(site.shape, this.shaping)
    return shape
      ? this.#case(site, `${this.#use(isInstant)}(${site.variable})`, scalarPieces(site, shape, 'instant'))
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
    const chosen = this.program.newName('chosen')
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
    const known = emitter.isShared && this.options.shared.get(shape)?.[key]
    if (known) functions.set(key, this.#use(known))
    if (!functions.has(key) && shape.kind === 'object' && this.objectsLeft-- <= 0) {
      const put = this.deferred.get(
        shape,
        key,
        emitter,
        deferredObject(this.options, this.deferred, site, shape),
      )
      functions.set(key, put && this.#use(put))
    }
    if (!functions.has(key)) {
      // The name is registered before the body is generated, so that a recursive schema finds it.
      const name = this.program.newName(shape.kind)
      functions.set(key, name)
      const code = body()
      if (code === undefined) functions.set(key, undefined)
      else this.program.define(name, 'out, at, input, mask', `${code}\nreturn at`)
      if (code !== undefined && emitter.isShared) this.#toShare.push({ shape, key, name })
    }
    const name = functions.get(key)
    return name ? [{ code: `at = ${name}(out, at, ${variable}, ${mask})` }] : undefined
  }

  #list(site: Site, shape: ArrayShape): string {
    const { emitter, variable, isRaw } = site
    const items = (emitterFor: (item: Shape) => Emitter): Piece => {
      const write = (item: Shape) =>
        `{\n${this.write(createSite(this.shaping, item, emitterFor(item), 'mask', isRaw), 'input[index]')}\n}`
      const leading = shape.tuple
        .map((item, index) => `if (index === ${index}) ${write(item)} else `)
        .join('')
      const rest = shape.items ? write(shape.items) : '{}'
      return {
        code: `for (let index = 0; index < input.length; index++) {\n${leading}${rest}\n}`,
      }
    }
    const body = () => {
      const pieces = emitter.list?.(shape, items)
      return pieces && this.render(pieces)
    }
    const tests = [`Array.isArray(${variable})`]
    if (!shape.items) tests.push(`${variable}.length <= ${shape.tuple.length}`)
    if (isRaw) tests.push(`${variable}.toJSON === undefined`)
    return this.#case(site, tests.join(' && '), this.#call(site, body, variable))
  }

  #object(site: Site, shape: ObjectShape): string {
    const { variable } = site
    const body = () => objectCode(this, site, shape)
    const isObject = (name: string) => `typeof ${name} === 'object' && ${name} !== null`
    if (!this.shaping) {
      const names = [...shape.properties.keys()]
      if (names.some((name) => name in Object.prototype)) return ''
      const test = `${isObject(variable)} && ${this.#use(hasOnly)}(${variable}, ${this.#use(names)})`
      return this.#case(site, test, this.#call(site, body, variable))
    }
    return `if (${isObject(variable)}) {
      const source = ${sourceCode(variable, shape, this.program)}
      ${this.#case(site, isObject('source'), this.#call(site, body, 'source'))}
    }`
  }
}

/** Returns the branches that can be identified from plain data, because no other branch is of the same kind. */
function soleVariants(union: UnionShape): Shape[] {
  const variants = variantsOf(union).filter((each) => each.kind !== 'scalar' || each.types.length > 0)
  if (variants.some(({ kind }) => kind === 'any')) return []
  return variants.filter((variant) =>
    variants.every((other) => other === variant || other.kind !== variant.kind),
  )
}
