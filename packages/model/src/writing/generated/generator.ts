import { CodeBuilder } from '../../code-builder.js'
import { stringifiesLosslessly } from '../../data/plain-data.js'
import { variantsOf } from '../../schema/navigate.js'
import type { ArrayShape, ObjectShape, Shape, UnionShape } from '../../schema/shape.js'
import { throwRequiredCode } from '../../shaping/compile-to-plain.js'
import { memberSourceCode } from '../../shaping/special-values.js'
import { isoDateShapeOf, isWritableDate } from './dates.js'
import { DeferredObjects, MAX_EAGER_OBJECTS } from './deferred-objects.js'
import type { Emitter, Put } from './emitter.js'
import { scalarFastPaths, unionFastPaths, type ScalarFastPath } from './fast-paths.js'
import { objectCode } from './object-code.js'
import { put, render, type Piece } from './pieces.js'
import { siteTemplatesOf } from './scalar-templates.js'
import type { Shaper } from './shaper.js'
import {
  createSite,
  keepsNull,
  scalarPieces,
  withBeforeAndAfter,
  type Site,
  type SiteGenerator,
} from './site.js'
import {
  DeferredWriter,
  ScalarWriter,
  skipUnselected,
  TemplateBuilder,
  TYPED_PUTS,
  type LazyGenerator,
  type PutFallback,
  type SiteRole,
} from './site-writers.js'
import { hasOnlyKeys } from './undeclared-members.js'

export interface WriterOptions {
  /** Absent if the value is already plain data. The shape then provides only the names and the layout. */
  shaper: Shaper | undefined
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
export function generateWriter(shape: Shape, emitter: Emitter, options: WriterOptions): Put {
  return new WriterGenerator(options).root(shape, emitter)
}

// These are not methods, so that the closures they return do not keep a generator in memory.

function createLazyGenerator(options: WriterOptions, siteOf: (role: SiteRole) => Site): LazyGenerator {
  return (role, part) => new WriterGenerator(options).fallback(siteOf(role), part)
}

const always = (site: Site) => () => site

const deferredObject =
  (options: WriterOptions, deferred: DeferredObjects, site: Site, shape: ObjectShape) => () =>
    new WriterGenerator(options, deferred, 0).object(site, shape)

/** Walks a shape, and builds the code of one writer. */
class WriterGenerator implements SiteGenerator {
  readonly program = new CodeBuilder()
  readonly #templates = new TemplateBuilder()
  /** The function name for each object and list, by emitter key. It is `undefined` if the emitter has declined. */
  readonly #functions = new Map<Shape, Map<string, string | undefined>>()
  readonly #toShare: { shape: Shape; key: string; name: string }[] = []

  readonly shaper: Shaper | undefined
  readonly isMasked: boolean

  constructor(
    private readonly options: WriterOptions,
    private readonly deferred = new DeferredObjects(),
    private objectsLeft = MAX_EAGER_OBJECTS,
  ) {
    this.shaper = options.shaper
    this.isMasked = options.isMasked
  }

  root(shape: Shape, emitter: Emitter): Put {
    const site = createSite(this.shaper, shape, emitter, 'mask', true)
    const code = `(out, at, value, mask) => {\n${this.write(site, 'value')}\nreturn at\n}`
    const [put, ...generated] = this.program.evaluate<Put[]>(
      `[${code}, ${this.#toShare.map(({ name }) => name).join()}]`,
    )
    for (const [index, { shape, key }] of this.#toShare.entries())
      this.options.shared.set(shape, { ...this.options.shared.get(shape), [key]: generated[index]! })
    return put!
  }

  /** Generates a function for one site: for `all` values, or only for those that must be converted to plain `data`. */
  fallback(given: Site, part: 'all' | 'data'): PutFallback {
    const site = { ...given, variable: 'value', mask: 'mask' }
    const code = part === 'all' ? this.#inline(site) : this.#asData(site)
    return this.program.evaluate<PutFallback>(`(out, at, value, mask, key) => {\n${code}\nreturn at\n}`)
  }

  /** Generates the function for one object. */
  object(site: Site, shape: ObjectShape): Put {
    return this.program.evaluate<Put>(
      `(out, at, input, mask) => {\n${objectCode(this, site, shape)}\nreturn at\n}`,
    )
  }

  write(site: Site, source: string): string {
    const replace = this.#replace(site)
    const templates = !this.options.isUnrolled && siteTemplatesOf(site, this.shaper, this.#templates)
    const load = source === 'value' ? '' : `let value = ${source}`
    if (!templates) return `{\n${load}\n${replace}\n${this.#inline(site)}\n}`
    const writer = this.#constant(new ScalarWriter(templates, this.#lazyGeneratorFor(site), site.role))
    const typed = this.#constant(TYPED_PUTS[templates.type])
    const value = replace ? 'value' : source
    const call = this.isMasked
      ? `at = ${site.mask} === null ? ${this.#constant(skipUnselected)}(${writer}, out, at, ${value}) : ${typed}(${writer}, out, at, ${value}, ${site.mask})`
      : `at = ${typed}(${writer}, out, at, ${value})`
    return replace ? `{\n${load}\n${replace}\n${call}\n}` : call
  }

  lazyGenerator(siteOf: (role: SiteRole) => Site): LazyGenerator {
    return createLazyGenerator(this.options, siteOf)
  }

  #lazyGeneratorFor(site: Site): LazyGenerator {
    return site.generateLazily ?? this.lazyGenerator(always(site))
  }

  #constant(value: unknown): string {
    return this.program.constant(value)
  }

  render(pieces: readonly Piece[] = []): string {
    return render(pieces, this.program, this.options.isUnrolled)
  }

  #replace({ shape, needsReplacing, emitter }: Site): string {
    const replace = needsReplacing && this.shaper!.replacer(shape)
    if (!replace) return ''
    const test = emitter.normalizesDecimals
      ? `typeof value !== 'string'`
      : this.shaper!.replacerTest(shape, this.program)
    return `if (${test}) value = ${this.#constant(replace)}(value)`
  }

  /** Returns the code that writes the variable `value`, after `#replace` has been applied to it. */
  #inline(site: Site): string {
    const { role, emitter, mask } = site
    const { shaper } = this
    if (!role) return this.#presentValue(site)
    if (role === 'undeclared')
      return `if (value !== undefined && typeof value !== 'function' && typeof value !== 'symbol') {\n${this.#presentValue(site)}\n}`
    const ifSelected = (code: string) => `${this.isMasked ? `if (${mask} !== null) ` : ''}{\n${code}\n}`
    let absent = ifSelected(this.render(emitter.absent?.(mask)))
    if (shaper && role.default !== undefined)
      absent = ifSelected(this.#data(site, `${this.#constant(shaper.defaultGetter(role))}(${mask})`))
    else if (shaper && role.required) absent = throwRequiredCode(role.name)
    return `if (value === undefined) {\n${absent}\n} else ${ifSelected(this.#presentValue(site))}`
  }

  #presentValue(site: Site): string {
    const { shape, emitter, mask, role } = site
    const nullCase = !keepsNull(shape, this.shaper)
      ? ''
      : role && this.shaper?.omitNulls
        ? `if (value === null) {\n${this.render(emitter.absent?.(mask))}\nbreak written\n}`
        : this.#case(site, 'value === null', emitter.null?.(shape))
    const writer = this.#constant(new DeferredWriter(this.#lazyGeneratorFor(site), site.role))
    const other = `at = ${writer}.putFallback(out, at, value, ${mask}${role === 'undeclared' ? ', key' : ''})`
    return `written: {\n${nullCase}\n${this.#fastPaths(site, [])}\n${other}\n}`
  }

  #asData(site: Site): string {
    const { shape, mask, needsReplacing } = site
    const { shaper } = this
    const source = needsReplacing ? `${this.#constant(shaper!.innerReplacer(shape))}(value)` : 'value'
    return this.#data(
      site,
      shaper ? `${this.#constant(shaper.converter(shape))}(${source}, ${mask})` : 'value',
    )
  }

  #data({ shape, emitter, mask, role }: Site, code: string): string {
    const write = this.render(withBeforeAndAfter(emitter, [put(emitter.data(shape), 'data', mask)]))
    const omitted = role && this.shaper?.omitNulls
    return `const data = ${code}\n${omitted ? `if (data === null) {\n${this.render(emitter.absent?.(mask))}\n} else ` : ''}{\n${write}\n}`
  }

  #case({ emitter }: Site, test: string, pieces: readonly Piece[] | undefined): string {
    return pieces
      ? `if (${test}) {\n${this.render(withBeforeAndAfter(emitter, pieces))}\nbreak written\n}`
      : ''
  }

  /**
   * Returns the code for the values that the site's schema expects. `unions` are the enclosing unions of this branch.
   */
  #fastPaths(site: Site, unions: readonly Shape[]): string {
    const { shape } = site
    switch (shape.kind) {
      case 'scalar':
        return this.#scalars(site, scalarFastPaths(shape, site.variable)) + this.#date(site)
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
    if (!this.shaper?.keepsUntyped) return ''
    const test = `${this.isMasked ? `${mask} === undefined && ` : ''}${this.#constant(stringifiesLosslessly)}(${variable})`
    return this.#case(site, test, emitter.untyped?.(variable))
  }

  /** Adjacent cases with the same output code, such as the literals of a union, are merged into one. */
  #scalars(site: Site, fastPaths: readonly ScalarFastPath[]): string {
    const groups: { tests: string[]; pieces: Piece[]; code: string }[] = []
    for (const { shape, type, test } of fastPaths) {
      const pieces = scalarPieces(site, shape, type)
      if (!pieces) break
      const code = this.render(pieces)
      if (groups.at(-1)?.code === code) groups.at(-1)!.tests.push(test)
      else groups.push({ tests: [test], pieces, code })
    }
    return groups.map(({ tests, pieces }) => `${this.#case(site, tests.join(' || '), pieces)}\n`).join('')
  }

  #date(site: Site): string {
    const shape = this.shaper && isoDateShapeOf(site.shape, this.shaper)
    return shape
      ? this.#case(
          site,
          `${this.#constant(isWritableDate)}(${site.variable})`,
          scalarPieces(site, shape, 'date'),
        )
      : ''
  }

  #union(site: Site, union: UnionShape, unions: readonly Shape[]): string {
    const { emitter, variable, needsReplacing } = site
    const branchCode = (branch: Shape, changes?: Partial<Site>) =>
      this.#fastPaths(
        { ...site, shape: branch, emitter: emitter.branch?.(branch) ?? emitter, ...changes },
        unions,
      )
    if (!this.shaper)
      return variantsOfUniqueKind(union)
        .map((variant) => branchCode(variant))
        .join('\n')

    const directCases = this.#scalars(site, unionFastPaths(union, variable)) + this.#date(site)
    const select = this.shaper.rules.branch(union)
    if (!select) return directCases
    const chosen = this.program.newName('chosen')
    const cases = union.branches.map(
      (branch, index) =>
        `case ${index}: {\n${branchCode(branch, { variable: chosen, needsReplacing: false })}\nbreak\n}`,
    )
    return `${directCases}
      const ${chosen} = ${needsReplacing ? `${this.#constant(this.shaper.innerReplacer(union))}(${variable})` : variable}
      switch (${this.#constant(select)}(${chosen})) {\n${cases.join('\n')}\n}`
  }

  #call(site: Site, body: () => string | undefined, variable: string): Piece[] | undefined {
    const { shape, emitter, needsReplacing, mask } = site
    const functions = this.#functions.get(shape) ?? new Map<string, string | undefined>()
    this.#functions.set(shape, functions)
    const key = `${needsReplacing} ${emitter.key}`
    const known = emitter.isShared && this.options.shared.get(shape)?.[key]
    if (known) functions.set(key, this.#constant(known))
    if (!functions.has(key) && shape.kind === 'object' && this.objectsLeft-- <= 0) {
      const put = this.deferred.get(
        shape,
        key,
        emitter,
        deferredObject(this.options, this.deferred, site, shape),
      )
      functions.set(key, put && this.#constant(put))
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
    const { emitter, variable, needsReplacing } = site
    const items = (emitterFor: (item: Shape) => Emitter): Piece => {
      const write = (item: Shape) =>
        `{\n${this.write(createSite(this.shaper, item, emitterFor(item), 'mask', needsReplacing), 'input[index]')}\n}`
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
    if (needsReplacing) tests.push(`${variable}.toJSON === undefined`)
    return this.#case(site, tests.join(' && '), this.#call(site, body, variable))
  }

  #object(site: Site, shape: ObjectShape): string {
    const { variable } = site
    const body = () => objectCode(this, site, shape)
    const isObject = (name: string) => `typeof ${name} === 'object' && ${name} !== null`
    if (!this.shaper) {
      const names = [...shape.properties.keys()]
      if (names.some((name) => name in Object.prototype)) return ''
      const test = `${isObject(variable)} && ${this.#constant(hasOnlyKeys)}(${variable}, ${this.#constant(names)})`
      return this.#case(site, test, this.#call(site, body, variable))
    }
    return `if (${isObject(variable)}) {
      const source = ${memberSourceCode(variable, shape, this.program)}
      ${this.#case(site, isObject('source'), this.#call(site, body, 'source'))}
    }`
  }
}

/** Returns the branches that can be identified from plain data, because no other branch is of the same kind. */
function variantsOfUniqueKind(union: UnionShape): Shape[] {
  const variants = variantsOf(union).filter((each) => each.kind !== 'scalar' || each.types.length > 0)
  if (variants.some(({ kind }) => kind === 'any')) return []
  return variants.filter((variant) =>
    variants.every((other) => other === variant || other.kind !== variant.kind),
  )
}
