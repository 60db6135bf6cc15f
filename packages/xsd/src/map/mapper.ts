import type { SchemaNode } from '@fastify-conneg/model/internal/schema'
import { expandedName } from '@fastify-conneg/xml/internal'
import { memoize } from '../memoize.js'
import {
  ANY_TYPE,
  type ComplexType,
  type Element,
  type Name,
  type SimpleType,
} from '../resolve/components.js'
import type { Hierarchy } from '../resolve/hierarchy.js'
import { builtInType, familyOf } from '../resolve/simple-types.js'
import type { Definitions } from './definitions.js'
import { capitalized } from './names.js'
import { ObjectSchemaBuilder } from './objects.js'
import { omitUndefined, scalarSchema } from './scalars.js'

/** One form that an element's data can have. */
interface ElementVariant {
  type: ComplexType
  /** Present in a tagged list. */
  tag?: { text: string; name: Name } | undefined
  /** Present if the element can have several types. `xsi:type` is optional only for the declared type. */
  typeName?: 'optional' | 'required' | undefined
  isNil?: boolean
  isRoot?: boolean
  /** Present if the element has a default or fixed value for its text. */
  element?: Element | undefined
}

const NULL = { type: 'null' }
const xsi = (name: string, more?: object) => ({ attribute: true, name: `xsi:${name}`, ...more })
const tagSchema = (tag: string) => ({ type: 'string', const: tag, xml: { nodeType: 'none' } })

/** Maps elements and types to JSON Schemas. */
export class Mapper {
  readonly #wrappers = new Map<SimpleType, ComplexType>()
  readonly #untagged = new Map<Element, SchemaNode>()
  /** The branches of each element, by its tag. */
  readonly #tagged = memoize<Element, Map<string, SchemaNode[]>>(() => new Map())

  constructor(
    readonly hierarchy: Hierarchy,
    readonly definitions: Definitions,
  ) {}

  /**
   * Maps a simple type. With `isWritten`, the type's only value becomes a `default`, which is written if the data
   * lacks it.
   */
  simple(type: SimpleType, { isNillable = false, isWritten = false } = {}): SchemaNode {
    this.definitions.needsPrefixes ||= familyOf(type.item ?? type) === 'QName'
    const build = () => {
      const schema = scalarSchema(type, (item) => this.simple(item))
      if (!type.name) return schema
      const name = expandedName(type.name.uri, type.name.local)
      return { ...schema, xml: { ...(schema.xml as object), 'x-type-name': name } }
    }
    if (type.name && !isNillable && !isWritten)
      return this.definitions.reference([type], type.name, () =>
        omitUndefined({ ...build(), description: type.documentation })!,
      )
    const schema = build()
    const listed = schema.enum as unknown[] | undefined
    if (isWritten && !type.item) {
      const only = listed?.[0] ?? type.facets.enumeration![0]
      schema.default = schema.type === 'number' && Number.isFinite(Number(only)) ? Number(only) : only
    }
    return isNillable
      ? omitUndefined({ ...schema, type: [schema.type, 'null'], enum: listed && [...listed, null] })!
      : schema
  }

  /** Maps the text of an element, with its default or fixed value. */
  #value(
    type: SimpleType,
    element: Element | undefined,
    options: { isNillable?: boolean; isWritten?: boolean },
  ): SchemaNode {
    const schema = this.simple(element?.constrain(type) ?? type, options)
    if (element?.whenEmpty === undefined) return schema
    return { ...schema, xml: { ...(schema.xml as object), 'x-default': element.defaultFor(type) } }
  }

  /** Maps the text property of an element that is an object. `type` is absent for mixed content without elements. */
  text(type: SimpleType | undefined, element: Element | undefined): SchemaNode {
    const schema = this.#value(type ?? builtInType('string')!, element, { isWritten: element?.isFixed })
    return { ...schema, xml: { nodeType: 'text', ...(schema.xml as object) } }
  }

  /** Maps an element's data, without the element's name. `owner` is the prefix for the names of anonymous types. */
  element(element: Element, owner: string, isRequired: boolean): SchemaNode {
    const type = element.type()
    if (type.kind === 'simple')
      return this.#value(type, element, {
        isNillable: element.isNillable,
        isWritten: isRequired && element.isFixed,
      })
    if (!this.#untagged.has(element)) this.#untagged.set(element, this.#complex(element, type, owner))
    return this.#untagged.get(element)!
  }

  #complex(element: Element, type: ComplexType, owner: string): SchemaNode {
    const variants = this.#variantsOf(element, type)
    const stem = owner + capitalized(element.name.local)
    const canBeNull =
      variants.length === 2 &&
      !variants[0]!.typeName &&
      type !== ANY_TYPE &&
      type.attributes.length === 0 &&
      !type.anyAttribute
    const branches = variants.map((variant) =>
      variant.isNil && canBeNull ? NULL : this.#reference(variant, stem),
    )
    return variants[0]!.typeName
      ? this.oneOf(branches, `Any${capitalized(type.name!.local)}`)
      : branches.length > 1
        ? { anyOf: branches }
        : branches[0]!
  }

  /** Returns the branches that an element has in a tagged list. */
  tagged(element: Element, text: string, owner: string): SchemaNode[] {
    const known = this.#tagged(element)
    if (!known.has(text)) {
      const tag = { text, name: element.name }
      const variants = this.#variantsOf(element, this.#asComplex(element))
      known.set(
        text,
        variants.map((variant) => this.#reference({ ...variant, tag }, owner)),
      )
    }
    return known.get(text)!
  }

  taggedWildcard(hints: SchemaNode): SchemaNode {
    return this.definitions.reference([JSON.stringify(hints)], { uri: '', local: 'AnyElement' }, () => ({
      description: 'An element that the XSD leaves open, as XML.',
      type: 'object',
      properties: { $element: tagSchema('*'), xml: { type: 'string' } },
      required: ['$element', 'xml'],
      additionalProperties: false,
      xml: { ...hints, 'x-content': 'sequence' },
    }))
  }

  oneOf(branches: SchemaNode[], name: string): SchemaNode {
    if (branches.length === 1) return branches[0]!
    return this.definitions.reference(
      [branches.map((each) => each.$ref ?? each.type).join()],
      { uri: '', local: name },
      () => ({
        anyOf: branches,
      }),
    )
  }

  root(element: Element, name: string): SchemaNode {
    const type = element.type()
    if (type.kind === 'simple')
      return this.#value({ ...type, name: undefined }, element, { isNillable: element.isNillable })
    const variants = this.#variantsOf(element, type).map((variant) => ({ ...variant, isRoot: true }))
    if (variants.length === 1) return this.#object(variants[0]!, name)
    return { anyOf: variants.map((variant) => this.#reference(variant, name)) }
  }

  /** Only an object can have a tag, so a simple type is wrapped in a complex type as its text. */
  #asComplex(element: Element): ComplexType {
    const type = element.type()
    if (type.kind === 'complex') return type
    if (!this.#wrappers.has(type))
      this.#wrappers.set(type, { kind: 'complex', blocks: [], attributes: [], text: type })
    return this.#wrappers.get(type)!
  }

  #variantsOf(element: Element, declared: ComplexType): ElementVariant[] {
    const types = this.hierarchy.typesOf(element, declared)
    const hasSubtypes = types.some((type) => type !== declared)
    return types.flatMap((type): ElementVariant[] => {
      const typeName = !hasSubtypes ? undefined : type === declared ? 'optional' : 'required'
      const filled: ElementVariant = {
        type,
        typeName,
        element: (type.text ?? type.isMixed) && element.whenEmpty !== undefined ? element : undefined,
      }
      return element.isNillable ? [filled, { type, typeName, isNil: true }] : [filled]
    })
  }

  #reference(variant: ElementVariant, stem: string): SchemaNode {
    const { type, tag, typeName, isNil = false, isRoot = false, element } = variant
    const own = type === ANY_TYPE ? { uri: '', local: 'AnyType' } : (type.name ?? { uri: '', local: stem })
    const words = tag
      ? [
          capitalized(tag.name.local),
          typeName === 'required' && `As${capitalized(own.local)}`,
          isNil ? 'Nil' : 'Element',
        ]
      : [
          own.local,
          typeName && (typeName === 'required' ? 'Subtype' : 'Base'),
          isRoot && 'Root',
          isNil && 'Nil',
        ]
    const name = { uri: tag?.name.uri ?? own.uri, local: words.filter(Boolean).join('') }
    const key = [type, tag?.text, tag?.name.uri, typeName, isNil, isRoot, element]
    const hasNoVariation = key.slice(1).every((part) => !part)
    return this.definitions.reference(
      key,
      name,
      (taken) => (hasNoVariation && this.#alias(type)) || this.#object(variant, taken),
    )
  }

  /** A type that adds nothing to its base shares the base's schema. */
  #alias(type: ComplexType): SchemaNode | undefined {
    const base = type.base?.type
    if (
      base?.kind !== 'complex' ||
      !base.name ||
      !type.name ||
      type.attributes.length !== base.attributes.length
    )
      return undefined
    const isSame =
      (['text', 'particle', 'isMixed', 'anyAttribute'] as const).every((part) => type[part] === base[part]) &&
      type.attributes.every((attribute, index) => attribute === base.attributes[index])
    const xml = { 'x-type': expandedName(type.name.uri, type.name.local) }
    return isSame
      ? omitUndefined({ ...this.#reference({ type: base }, ''), xml, description: type.documentation })
      : undefined
  }

  #object({ type, tag, typeName, isNil = false, isRoot, element }: ElementVariant, name: string): SchemaNode {
    const object = new ObjectSchemaBuilder(this, type.name?.local ?? name.replace(/Element$/, ''))
    const fullName = type.name && expandedName(type.name.uri, type.name.local)
    if (tag) object.add('$element', tagSchema(tag.text), true)
    if (typeName ?? type === ANY_TYPE) {
      const schema = omitUndefined({
        type: 'string',
        const: fullName,
        xml: xsi('type', { 'x-type': 'QName' }),
      })!
      object.add('$type', schema, typeName === 'required')
      this.definitions.needsPrefixes ||= type.name?.uri === ''
    }
    if (isNil) object.add('$nil', { type: 'boolean', const: true, xml: xsi('nil') }, true)
    for (const hint of isRoot ? ['schemaLocation', 'noNamespaceSchemaLocation'] : [])
      object.add(`$${hint}`, { type: 'string', xml: xsi(hint) }, false)
    object.addType(type, element, isNil)
    const schema = omitUndefined({
      description: type.documentation,
      type: 'object',
      properties: Object.fromEntries(object.properties),
      required: object.required.length > 0 ? object.required : undefined,
      additionalProperties: false,
      xml: omitUndefined({ 'x-type': fullName, ...object.xml }),
    })!
    return tag ? this.definitions.asElement(tag.name, schema) : schema
  }
}
