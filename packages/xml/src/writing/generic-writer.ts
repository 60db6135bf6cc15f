import type { ObjectShape, RowWriter, Shape, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import {
  anyShape,
  encodeXmlName,
  escapeNameCharacter,
  fits,
  isObject,
  itemShape,
  memberShape,
  reachableFrom,
  variantsOf,
  xmlHintsOf,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { possibleBranches } from '@fastify-conneg/model/internal/shaping'
import { OverheadLimit, TextBuilder } from '@fastify-conneg/model/internal/writing'
import { holdsQNames } from '../datatypes/simple-type.js'
import { layoutOf, rootField, type Field, type Layout } from '../mapping/layout.js'
import {
  isMixedContent,
  isSpaceSeparated,
  isTextBranch,
  nameOf,
  namingBranchOf,
  nestedItemName,
  nullName,
  rootName,
  unwrappedItemName,
  wrappedItemName,
  type XmlName,
} from '../mapping/names.js'
import { LocalPrefixes } from '../mapping/qualified-names.js'
import { toListItemText, toNodeText } from '../mapping/values.js'
import { cdata, escapeAttribute, escapeText, escapeXmlForCharset } from './escape.js'
import { Namespaces, type ElementTags } from './namespaces.js'
import { writeWildcardAttributes, writeWildcardElement } from './wildcards.js'

/**
 * The position of an element in the output. `indent` is the line break and spaces before it, or empty without
 * `pretty`.
 */
export interface OutputPosition {
  defaultUri: string
  indent: string
  /** The prefix of the parent element. */
  prefix?: string | undefined
  /** Counts the bytes that names and indentation add. It is `undefined` where the schema limits both. */
  overhead: OverheadLimit | undefined
  /** The layout of the parent element. A node under `x-any` must not use one of its names. */
  layout?: Layout | undefined
}

/** Returns the name of a list's items, from the list's own name and an item's shape. */
export type ItemNaming = (list: XmlName, item: Shape) => XmlName

export const rootItemNaming: ItemNaming = nestedItemName
export const nestedItemNaming: ItemNaming = (list) => nestedItemName(list)
export const wrappedItemNaming: ItemNaming = wrappedItemName

type OutputOptions = Pick<WriteContext, 'charset' | 'pretty'>

interface ElementParts {
  attributes: string
  content: string
  prefixes?: LocalPrefixes
}

const NO_LAYOUT: Layout = {
  fields: [],
  nodes: [],
  elementNames: new Set(),
  holdsText: false,
  tags: [],
  declared: { elements: [], attributes: [] },
}
const writers = new WeakMap<Shape, XmlWriter>()

/**
 * The generic writer, which writes any plain data as XML. It uses the shape only to name and place the data, and does
 * not filter anything.
 */
export class XmlWriter {
  readonly namespaces: Namespaces
  #usedNil = false
  #mayHoldNull: boolean | undefined

  static for(shape: Shape): XmlWriter {
    return writers.get(shape) ?? writers.set(shape, new XmlWriter(shape)).get(shape)!
  }

  private constructor(private readonly shape: Shape) {
    this.namespaces = new Namespaces(shape)
  }

  write(data: unknown, output: OutputOptions): string {
    return this.document(
      () =>
        this.root(data, {
          defaultUri: '',
          indent: output.pretty ? '\n' : '',
          overhead: new OverheadLimit(data),
        }),
      output,
    )
  }

  /** Adds the XML declaration and the namespace declarations to the root element that `writeRoot` returns. */
  document(writeRoot: () => string, { charset }: OutputOptions): string {
    const { xml, declarations } = this.collectDeclarations(writeRoot)
    return xmlDeclaration(charset) + escapeXmlForCharset(withDeclarations(xml, declarations), charset)
  }

  /** Calls `write`, and returns its result with the namespace declarations that its first element needs. */
  collectDeclarations<Xml>(write: () => Xml): { xml: Xml; declarations: string } {
    const outer = this.#usedNil
    this.#usedNil = false
    const xml = write()
    const declarations = this.namespaces.declarations(this.#usedNil)
    this.#usedNil = outer
    return { xml, declarations }
  }

  readonly markNilUsed = (): void => {
    this.#usedNil = true
  }

  /** Whether the data can contain a null. Any `number` can, because Fastify turns NaN and Infinity into null. */
  get mayHoldNull(): boolean {
    return (this.#mayHoldNull ??= [...reachableFrom(this.shape)].some(
      (shape) => shape.nullable || (shape.kind === 'scalar' && shape.types.includes('number')),
    ))
  }

  /** The element around streamed rows. */
  get rootList(): { list: Variant; name: XmlName; tags: ElementTags } {
    const list = variantsOf(this.shape).find(({ kind }) => kind === 'array') ?? anyShape
    const name = nameOf(list, rootName(list, true))
    return { list, name, tags: this.namespaces.tags(name, '') }
  }

  rows({ charset, pretty }: OutputOptions): RowWriter {
    const { mayHoldNull } = this
    const { list, name, tags } = this.rootList
    const indent = pretty ? '\n' : ''
    const innerIndent = isMixedContent(list) || isSpaceSeparated(list) ? '' : indent
    let index = 0
    return {
      start: () =>
        xmlDeclaration(charset) +
        escapeXmlForCharset(`${indent}${tags.open}${this.namespaces.declarations(mayHoldNull)}>`, charset),
      row: (row) => {
        this.#usedNil = false
        const xml = this.#item(
          list,
          index++,
          row,
          (item) => rootItemNaming(name, item),
          childPosition(tags, innerIndent, new OverheadLimit(row)),
        )
        const declared = withDeclarations(
          xml,
          this.#usedNil && !mayHoldNull ? this.namespaces.declarations(true) : '',
        )
        return escapeXmlForCharset(declared, charset)
      },
      end: () => escapeXmlForCharset(innerIndent + tags.close, charset),
    }
  }

  root(data: unknown, position: OutputPosition): string {
    const field = rootField(this.shape)
    if (field) {
      const { name } = field.property
      if (isObject(data) && Object.hasOwn(data, name)) return this.field(field, data[name], position)
      throw connegError('FST_CONNEG_CANNOT_WRITE', `The data lacks "${name}", which is the root of its XML.`)
    }
    const { shape } = this
    const variant = data === null ? namingBranchOf(shape) : variantFor(shape, data)
    return this.element(rootName(variant, Array.isArray(data)), shape, data, position, rootItemNaming)
  }

  /** Writes a value as one element. The items of a list go inside it. */
  element(
    fallbackName: XmlName,
    shape: Shape,
    value: unknown,
    position: OutputPosition,
    items = nestedItemNaming,
  ): string {
    if (value === null) return this.nil(nameOf(namingBranchOf(shape), fallbackName), position)
    const variant = variantFor(shape, value)
    const { any, namespaces } = xmlHintsOf(variant)
    if (any === 'elements' && isObject(value)) return writeWildcardElement(value.xml, namespaces, position)
    const name = nameOf(variant, fallbackName)
    const tags = this.namespaces.tags(name, position.defaultUri)
    const { indent, overhead } = position
    overhead?.charge(2 * indent.length + (name.isKey ? 2 * name.local.length : 0))
    if (holdsQNames(variant)) {
      const prefixes = new LocalPrefixes(this.namespaces, tags.defaultUri)
      const text = escapeText(prefixes.formatNames(value))
      return `${indent}${tags.open}${prefixes.declarations}>${text}${tags.close}`
    }
    if (typeof value !== 'object') return `${indent}${tags.open}>${textContent(variant, value)}${tags.close}`
    if (!Array.isArray(value))
      return this.#object(
        tags,
        variant.kind === 'object' ? variant : undefined,
        value as Record<string, unknown>,
        position,
      )
    // Indentation beside a text would become a part of that text.
    const innerIndent = indent && (isMixedContent(variant) || isSpaceSeparated(variant)) ? '' : indent
    const content = this.#items(
      variant,
      value,
      (item) => items(name, item),
      childPosition(tags, innerIndent, overhead),
    )
    return `${indent}${tags.open}>${content}${content && innerIndent}${tags.close}`
  }

  nil(name: XmlName, { defaultUri, indent, overhead }: OutputPosition): string {
    overhead?.charge(indent.length + (name.isKey ? name.local.length : 0))
    this.#usedNil = true
    return `${indent}${this.namespaces.tags(name, defaultUri).open} xsi:nil="true"/>`
  }

  /** Writes a property of an object as one element, or as one element for each item of an unwrapped list. */
  member(fallbackName: XmlName, shape: Shape, value: unknown, position: OutputPosition): string {
    if (value === null) return this.nil(nullName(shape, fallbackName), position)
    const variant = variantFor(shape, value)
    if (!Array.isArray(value) || xmlHintsOf(variant).wrapped || isSpaceSeparated(variant))
      return this.element(fallbackName, variant, value, position, wrappedItemNaming)
    const name =
      variant.kind === 'array' ? unwrappedItemName(variant, fallbackName) : nameOf(variant, fallbackName)
    return this.#items(variant, value, () => name, position)
  }

  /** Writes a declared property as an attribute, a text or elements. */
  field(
    { place, name, property, spaceSeparated, isXsiType }: Field,
    value: unknown,
    position: OutputPosition,
  ): string {
    if (place === 'element') return this.member(name, property.shape, value, position)
    if (value === null) return ''
    if (place === 'any elements') {
      const { namespaces } = xmlHintsOf(property.shape)
      return [value]
        .flat()
        .map((each) => writeWildcardElement(each, namespaces, position))
        .join('')
    }
    const text =
      spaceSeparated && Array.isArray(value) ? value.map(toListItemText).join(' ') : toNodeText(value)
    if (isXsiType) return this.namespaces.typeAttribute(name, text, position)
    if (place === 'attribute') return ` ${this.namespaces.qualify(name)}="${escapeAttribute(text)}"`
    return place === 'cdata' ? cdata(text) : escapeText(text)
  }

  #items(
    list: Variant,
    values: readonly unknown[],
    nameFor: (item: Shape) => XmlName,
    position: OutputPosition,
  ): string {
    const xml = new TextBuilder()
    for (let index = 0; index < values.length; index++)
      xml.add(this.#item(list, index, values[index], nameFor, position))
    return xml.toString()
  }

  #item(
    list: Variant,
    index: number,
    value: unknown,
    nameFor: (item: Shape) => XmlName,
    position: OutputPosition,
  ): string {
    if (isSpaceSeparated(list)) return (index > 0 ? ' ' : '') + escapeText(toListItemText(value, index))
    const item = (list.kind === 'array' && itemShape(list, index)) || anyShape
    if (typeof value === 'string' && isMixedContent(list) && isTextBranch(variantFor(item, value)))
      return escapeText(value)
    return this.element(nameFor(item), item, value, position)
  }

  /** Adds the declared properties, including those of groups, to an element's attributes and content. */
  #fields(
    { fields }: Layout,
    value: Record<string, unknown>,
    position: OutputPosition,
    parts: ElementParts,
  ): void {
    for (const field of fields) {
      if (!Object.hasOwn(value, field.property.name)) continue
      const member = value[field.property.name]
      if (field.group && isObject(member)) this.#fields(layoutOf(field.group), member, position, parts)
      else if (needsPrefixes(field)) this.#withPrefixes(field, member, position, parts)
      else if (field.place === 'attribute') parts.attributes += this.field(field, member, position)
      else parts.content += this.field(field, member, position)
    }
  }

  #withPrefixes(field: Field, value: unknown, position: OutputPosition, parts: ElementParts): void {
    if (value === null) return
    const prefixes = (parts.prefixes ??= new LocalPrefixes(this.namespaces, position.defaultUri))
    if (field.place === 'any attributes')
      parts.attributes += writeWildcardAttributes(field, value, prefixes, position)
    else if (field.place !== 'attribute') parts.content += escapeText(prefixes.formatNames(value))
    else
      parts.attributes += ` ${this.namespaces.qualify(field.name)}="${escapeAttribute(prefixes.formatNames(value))}"`
  }

  #object(
    tags: ElementTags,
    shape: ObjectShape | undefined,
    value: Record<string, unknown>,
    { indent, overhead }: OutputPosition,
  ): string {
    const layout = shape ? layoutOf(shape) : NO_LAYOUT
    const innerIndent = layout.holdsText ? '' : indent
    const inner = childPosition(tags, innerIndent, overhead)
    inner.layout = layout
    const parts: ElementParts = { attributes: '', content: '' }
    this.#fields(layout, value, inner, parts)
    let { content } = parts
    for (const key of Object.keys(value)) {
      if (!shape?.properties.has(key))
        content += this.member(
          keyName(key, layout),
          (shape && memberShape(shape, key)) ?? anyShape,
          value[key],
          inner,
        )
    }
    return `${indent}${tags.open}${parts.prefixes?.declarations ?? ''}${parts.attributes}>${content}${content && innerIndent}${tags.close}`
  }
}

/** Whether a property's data contains namespaces, which its object's element may have to declare. */
export function needsPrefixes({ place, property }: Field): boolean {
  return place === 'any attributes' || (place !== 'element' && holdsQNames(property.shape))
}

/** Returns the element name for an undeclared key. It escapes a name that a declared property already uses. */
export function keyName(key: string, { elementNames }: Pick<Layout, 'elementNames'>): XmlName {
  const local = encodeXmlName(key)
  return {
    local: elementNames.has(local) ? [...key].map(escapeNameCharacter).join('') : local,
    fixed: true,
    isKey: true,
  }
}

function textContent(shape: Shape, value: unknown): string {
  if (typeof value !== 'string') return toNodeText(value)
  return xmlHintsOf(shape).place === 'cdata' ? cdata(value) : escapeText(value)
}

function childPosition(
  { defaultUri, prefix }: ElementTags,
  indent: string,
  overhead: OverheadLimit | undefined,
): OutputPosition {
  return { defaultUri, prefix, indent: indent && `${indent}  `, overhead, layout: undefined }
}

function withDeclarations(xml: string, declarations: string): string {
  return declarations === '' ? xml : xml.replace(/<[^ />]+/, (start) => start + declarations)
}

export function xmlDeclaration(charset: string): string {
  return `<?xml version="1.0" encoding="${charset === 'utf-8' ? 'UTF-8' : charset.toUpperCase()}"?>`
}

/** Returns the branch of a union that plain data belongs to, as far as the data shows it. */
export function variantFor(shape: Shape, value: unknown): Variant {
  if (shape.kind !== 'union') return shape
  const variants = possibleBranches(shape, value)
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
