import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  hintsOf,
  isObject,
  put,
  putText,
  spelled,
  textPut,
  variantsOf,
  type Emitter,
  type Growth,
  type Items,
  type Members,
  type Piece,
  type Put,
  type Scalar,
} from '@fastify-conneg/model/internal'
import { holdsQNames } from './datatypes/simple-type.js'
import { escapeAttribute } from './escape.js'
import { layoutOf, type Field } from './layout.js'
import {
  isMixed,
  isRepeated,
  isSpaced,
  itemsOf,
  makesNoNode,
  nameOf,
  repeatedName,
  rootName,
  type XmlName,
} from './mapping.js'
import { putCharacters, putNumber, putUntyped } from './untyped.js'
import {
  keyName,
  needsPrefixes,
  nestedItems,
  rootItems,
  wrappedItems,
  type ItemNaming,
  type Position,
  type XmlWriter,
} from './writer.js'

const putAttributeValue = textPut(escapeAttribute)

/** How a value is written: as a property, as a list's item, or as the root. */
type Role = 'member' | 'item' | 'root'

const NOTHING: readonly Piece[] = []

const ITEM_NAMINGS = { member: wrappedItems, item: nestedItems, root: rootItems }

function putting(write: (data: unknown, growth: Growth) => string): Put {
  return (out, at, data) => putText(out, at, write(data, out.growthFor(data)))
}

/**
 * Tells the code generator how to write a value as XML elements. It leaves mixed content, space-separated lists,
 * groups, CDATA, wildcards and qualified names to the generic `XmlWriter`.
 */
export class ElementEmitter implements Emitter {
  constructor(
    private readonly writer: XmlWriter,
    private readonly role: Role,
    private readonly given: XmlName,
    private readonly defaultUri: string,
    readonly before: readonly Piece[] = NOTHING,
  ) {}

  get key(): string {
    return JSON.stringify([this.role, this.given, this.defaultUri])
  }

  static root(writer: XmlWriter, shape: Shape, before: readonly Piece[]): ElementEmitter {
    return new ElementEmitter(writer, 'root', rootName(shape, shape.kind === 'array'), '', before)
  }

  data(shape: Shape): Put {
    const putAny = putting((data, growth) => this.#text(shape, data, growth))
    if (shape !== anyShape) return putAny
    const { writer, role } = this
    const forObject = this.#tags(shape)
    const forList = role === 'root' ? writer.rootList.tags : undefined
    return (out, at, data, mask) => {
      const tags = Array.isArray(data) ? forList : isObject(data) && forObject
      if (!tags) return putAny(out, at, data, mask)
      return putText(
        out,
        putUntyped(out, putText(out, at, `${tags.open}>`), data as object, {
          onNil: writer.noteNil,
          growth: out.growthFor(data),
        }),
        tags.close,
      )
    }
  }

  null(shape: Shape): Piece[] | undefined {
    const noteNil = put((_out, at) => (this.writer.noteNil(), at))
    return this.role === 'root' ? undefined : [this.#text(shape, null), noteNil]
  }

  branch(branch: Shape): Emitter {
    return this.role === 'root' ? ElementEmitter.root(this.writer, branch, this.before) : this
  }

  scalar(shape: ScalarShape, scalar: Scalar): Piece[] | undefined {
    if (hintsOf(shape).place === 'cdata' || holdsQNames(shape)) return undefined
    const { open, close } = this.#tags(shape)
    return [`${open}>`, spelled(scalar, putCharacters, putNumber), close]
  }

  list(shape: ArrayShape, items: Items): Piece[] | undefined {
    if (isMixed(shape) || isSpaced(shape)) return undefined
    const { writer, given, role } = this
    const each = (naming: ItemNaming, defaultUri: string) =>
      items((item) => new ElementEmitter(writer, 'item', naming(nameOf(shape, given), item), defaultUri))
    if (role === 'member' && isRepeated(shape))
      return [each(() => repeatedName(shape, given), this.defaultUri)]
    const { open, close, defaultUri } = this.#tags(shape)
    return [`${open}>`, each(ITEM_NAMINGS[role], defaultUri), close]
  }

  object(shape: ObjectShape, members: Members): Piece[] | undefined {
    const layout = layoutOf(shape)
    if (makesNoNode(shape) || hintsOf(shape).any) return undefined
    if (layout.fields.some((field) => field.group ?? (needsPrefixes(field) || listsWildcard(field))))
      return undefined
    const { writer } = this
    const { open, close, defaultUri, prefix } = this.#tags(shape)
    const position: Position = { defaultUri, prefix, indent: '', layout, growth: undefined }
    const declared = (field: Field) =>
      members.declared(
        field.property,
        field.place === 'element'
          ? new ElementEmitter(writer, 'member', field.name, defaultUri)
          : textEmitter(writer, field, position),
      )
    return [
      open,
      ...layout.fields.filter(({ place }) => place === 'attribute').map(declared),
      '>',
      ...layout.fields.filter(({ place }) => place !== 'attribute').map(declared),
      members.undeclared(
        (extra) => (out, at, key, data) =>
          putText(
            out,
            at,
            writer.member(keyName(key, layout), extra, data, { ...position, growth: out.growthFor(data) }),
          ),
      ),
      close,
    ]
  }

  #tags(shape: Shape) {
    return this.writer.namespaces.tags(nameOf(shape, this.given), this.defaultUri)
  }

  #text(shape: Shape, data: unknown, growth?: Growth): string {
    const { writer, given, role } = this
    const position: Position = { defaultUri: this.defaultUri, indent: '', growth }
    if (role === 'root') return writer.root(data, position)
    return role === 'member'
      ? writer.member(given, shape, data, position)
      : writer.element(given, shape, data, position)
  }
}

function listsWildcard({ place, property: { shape } }: Field): boolean {
  return (
    place === 'element' &&
    shape.kind === 'array' &&
    itemsOf(shape)
      .flatMap(variantsOf)
      .some((item) => hintsOf(item).any)
  )
}

/** Returns the emitter for a property that is an attribute, or the text of its object's element. */
function textEmitter(writer: XmlWriter, field: Field, position: Position): Emitter {
  return {
    key: 'text',
    data: () => putting((data) => writer.field(field, data, position)),
    null: () => [],
    scalar(_shape, scalar) {
      if (field.place === 'text') return [spelled(scalar, putCharacters, putNumber)]
      if (field.place !== 'attribute' || field.isType) return undefined
      return [
        ` ${writer.namespaces.qualify(field.name)}="`,
        spelled(scalar, putAttributeValue, putNumber),
        '"',
      ]
    },
  }
}
