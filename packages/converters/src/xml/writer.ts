import type { ObjectShape, RowWriter, Shape, WriteContext } from '@fastify-conneg/model'
import {
  anyShape,
  fits,
  isObject,
  itemShape,
  memberShape,
  reachableFrom,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal'
import { cdata, escapeAttribute, escapeText, fitToCharset, textOf } from './escape.js'
import {
  hintsOf,
  innerName,
  layoutOf,
  nameOf,
  nullName,
  repeatedName,
  rootName,
  standIn,
  wrappedName,
  type Field,
  type Layout,
  type XmlName,
} from './mapping.js'
import { encodeName, escapeCharacter } from './names.js'
import { Namespaces, type Tags } from './namespaces.js'

/** Where an element stands. `indent` is the line break and spaces before it, and empty unless the output is pretty. */
export interface Position {
  defaultUri: string
  indent: string
}

/** Gives the name of a list's items, from the list's own name and an item's shape. */
export type ItemNaming = (list: XmlName, item: Shape) => XmlName

export const rootItems: ItemNaming = innerName
export const nestedItems: ItemNaming = (list) => innerName(list)
export const wrappedItems: ItemNaming = wrappedName

type Output = Pick<WriteContext, 'charset' | 'pretty'>

const NO_LAYOUT: Layout = { fields: [], elementNames: new Set() }
const writers = new WeakMap<Shape, XmlWriter>()

/** Writes plain data as XML. The shape only names and places the data: it filters nothing. */
export class XmlWriter {
  readonly namespaces: Namespaces
  #usedNil = false

  static for(shape: Shape): XmlWriter {
    if (!writers.has(shape)) writers.set(shape, new XmlWriter(shape))
    return writers.get(shape)!
  }

  private constructor(private readonly shape: Shape) {
    this.namespaces = new Namespaces(shape)
  }

  write(data: unknown, output: Output): string {
    return this.document(() => this.root(data, { defaultUri: '', indent: output.pretty ? '\n' : '' }), output)
  }

  document(writeRoot: () => string, output: Output): string {
    return this.documentInPieces(() => [writeRoot()], output)[0]!
  }

  /** Puts the XML declaration and the namespace declarations on the root element that `writeRoot` gives. */
  documentInPieces(writeRoot: () => string[], { charset }: Output): string[] {
    this.#usedNil = false
    const pieces = writeRoot()
    const declarations = this.namespaces.declarations(this.#usedNil)
    if (declarations !== '') pieces[0] = pieces[0]!.replace(/<[^ />]+/, (start) => start + declarations)
    return pieces.map(
      (piece, index) => (index === 0 ? declaration(charset) : '') + fitToCharset(piece, charset),
    )
  }

  rows({ charset, pretty }: Output): RowWriter {
    const list = variantsOf(this.shape).find(({ kind }) => kind === 'array')
    const name = nameOf(list ?? anyShape, rootName(list ?? anyShape, true))
    const tags = this.namespaces.tags(name, '')
    const indent = pretty ? '\n' : ''
    const inner = inside(tags, indent)
    const mayHoldNull = [...reachableFrom(this.shape)].some(
      ({ nullable, keywords }) => nullable || keywords.type === 'number',
    )
    let index = 0
    return {
      start: () =>
        declaration(charset) +
        fitToCharset(`${indent}${tags.open}${this.namespaces.declarations(mayHoldNull)}>`, charset),
      row: (row) => {
        const item = (list?.kind === 'array' && itemShape(list, index++)) || anyShape
        this.#usedNil = false
        const xml = this.element(rootItems(name, item), item, row, inner)
        const declared =
          this.#usedNil && !mayHoldNull
            ? xml.replace(/<[^ />]+/, (start) => start + this.namespaces.declarations(true))
            : xml
        return fitToCharset(declared, charset)
      },
      end: () => fitToCharset(indent + tags.close, charset),
    }
  }

  root(data: unknown, position: Position): string {
    const variant = data === null ? standIn(this.shape) : variantFor(this.shape, data)
    return this.element(rootName(variant, Array.isArray(data)), this.shape, data, position, rootItems)
  }

  /** One element for a value. A list's items go inside it. */
  element(given: XmlName, shape: Shape, value: unknown, position: Position, items = nestedItems): string {
    if (value === null) return this.nil(nameOf(standIn(shape), given), position)
    const variant = variantFor(shape, value)
    const name = nameOf(variant, given)
    const tags = this.namespaces.tags(name, position.defaultUri)
    const { indent } = position
    if (typeof value !== 'object') return `${indent}${tags.open}>${textContent(variant, value)}${tags.close}`
    if (!Array.isArray(value))
      return this.#object(
        tags,
        variant.kind === 'object' ? variant : undefined,
        value as Record<string, unknown>,
        indent,
      )
    const content = this.#items(variant, value, (item) => items(name, item), inside(tags, indent))
    return `${indent}${tags.open}>${content}${content && indent}${tags.close}`
  }

  nil(name: XmlName, { defaultUri, indent }: Position): string {
    this.#usedNil = true
    return `${indent}${this.namespaces.tags(name, defaultUri).open} xsi:nil="true"/>`
  }

  /** The elements for an object's value: one, or one for each item of a list that is not wrapped. */
  member(given: XmlName, shape: Shape, value: unknown, position: Position): string {
    if (value === null) return this.nil(nullName(shape, given), position)
    const variant = variantFor(shape, value)
    if (!Array.isArray(value) || hintsOf(variant).wrapped)
      return this.element(given, variant, value, position, wrappedItems)
    const name = variant.kind === 'array' ? repeatedName(variant, given) : nameOf(variant, given)
    return this.#items(variant, value, () => name, position)
  }

  /** What a declared property adds to its object: an attribute, text or elements. */
  field({ place, name, property }: Field, value: unknown, position: Position): string {
    if (place === 'element') return this.member(name, property.shape, value, position)
    if (value === null) return ''
    if (place === 'attribute') return ` ${this.namespaces.qualify(name)}="${escapeAttribute(textOf(value))}"`
    return place === 'cdata' ? cdata(textOf(value)) : escapeText(textOf(value))
  }

  #items(
    list: Variant,
    values: readonly unknown[],
    nameFor: (item: Shape) => XmlName,
    position: Position,
  ): string {
    let xml = ''
    for (let index = 0; index < values.length; index++) {
      const item = (list.kind === 'array' && itemShape(list, index)) || anyShape
      xml += this.element(nameFor(item), item, values[index], position)
    }
    return xml
  }

  #object(
    tags: Tags,
    shape: ObjectShape | undefined,
    value: Record<string, unknown>,
    indent: string,
  ): string {
    const layout = shape ? layoutOf(shape) : NO_LAYOUT
    // Indenting beside text would add to that text.
    const mixed = indent !== '' && layout.fields.some(({ place }) => place === 'text' || place === 'cdata')
    const inner = inside(tags, mixed ? '' : indent)
    let attributes = ''
    let content = ''
    for (const field of layout.fields) {
      if (!Object.hasOwn(value, field.property.name)) continue
      const xml = this.field(field, value[field.property.name], inner)
      if (field.place === 'attribute') attributes += xml
      else content += xml
    }
    for (const key of Object.keys(value)) {
      if (!shape?.properties.has(key))
        content += this.member(
          keyName(key, layout),
          (shape && memberShape(shape, key)) ?? anyShape,
          value[key],
          inner,
        )
    }
    return `${indent}${tags.open}${attributes}>${content}${content && !mixed ? indent : ''}${tags.close}`
  }
}

/** The name of an undeclared key. It is spelled so that no reader takes it for a declared property's element. */
export function keyName(key: string, { elementNames }: Layout): XmlName {
  const local = encodeName(key)
  return { local: elementNames.has(local) ? [...key].map(escapeCharacter).join('') : local, fixed: true }
}

function textContent(shape: Shape, value: unknown): string {
  if (typeof value !== 'string') return `${value as number | boolean | bigint}`
  return hintsOf(shape).place === 'cdata' ? cdata(value) : escapeText(value)
}

function inside({ defaultUri }: Tags, indent: string): Position {
  return { defaultUri, indent: indent && `${indent}  ` }
}

function declaration(charset: string): string {
  return `<?xml version="1.0" encoding="${charset === 'utf-8' ? 'UTF-8' : charset.toUpperCase()}"?>`
}

/** The branch that plain data came through, as far as the data shows it. */
function variantFor(shape: Shape, value: unknown): Variant {
  if (shape.kind !== 'union') return shape
  const variants = variantsOf(shape)
  const covers = (variant: Variant) =>
    variant.kind !== 'object' ||
    (isObject(value) &&
      Object.keys(value).every((key) => {
        const member = memberShape(variant, key)
        return member !== undefined && fits(member, value[key], 0)
      }))
  return (
    variants.find((variant) => fits(variant, value, 2) && covers(variant)) ??
    variants.find((variant) => fits(variant, value, 0) && covers(variant)) ??
    variants.find((variant) => fits(variant, value, 0)) ??
    variants.find(({ kind }) => kind === 'scalar') ??
    anyShape
  )
}
