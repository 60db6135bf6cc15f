import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import { anyShape, isObject, variantsOf, xmlHintsOf } from '@fastify-conneg/model/internal/schema'
import {
  createTextPut,
  put,
  putText,
  scalarPiece,
  type Emitter,
  type ItemPieces,
  type MemberPieces,
  type OverheadLimit,
  type Piece,
  type Put,
  type ScalarVariable,
} from '@fastify-conneg/model/internal/writing'
import { holdsQNames } from '../../datatypes/simple-type.js'
import { layoutOf, type Field } from '../../mapping/layout.js'
import {
  hasNoNode,
  isMixedContent,
  isSpaceSeparated,
  isUnwrappedList,
  itemsOf,
  nameOf,
  rootName,
  unwrappedItemName,
  type XmlName,
} from '../../mapping/names.js'
import { escapeAttribute } from '../escape.js'
import {
  keyName,
  needsPrefixes,
  nestedItemNaming,
  rootItemNaming,
  wrappedItemNaming,
  type ItemNaming,
  type OutputPosition,
  type XmlWriter,
} from '../generic-writer.js'
import { putCharacters, putNumber, putUntyped } from './untyped.js'

const putAttributeValue = createTextPut(escapeAttribute)

/** How a value is written: as a property, as a list's item, or as the root. */
type Role = 'member' | 'item' | 'root'

const NO_PIECES: readonly Piece[] = []

const ITEM_NAMINGS = { member: wrappedItemNaming, item: nestedItemNaming, root: rootItemNaming }

function toPut(write: (data: unknown, overhead: OverheadLimit) => string): Put {
  return (out, at, data) => putText(out, at, write(data, out.overheadLimitFor(data)))
}

/**
 * Tells the code generator how to write a value as XML elements. It leaves mixed content, space-separated lists,
 * groups, CDATA, wildcards and qualified names to the generic `XmlWriter`.
 */
export class ElementEmitter implements Emitter {
  constructor(
    private readonly writer: XmlWriter,
    private readonly role: Role,
    private readonly fallbackName: XmlName,
    private readonly defaultUri: string,
    readonly before: readonly Piece[] = NO_PIECES,
  ) {}

  get key(): string {
    return JSON.stringify([this.role, this.fallbackName, this.defaultUri])
  }

  static root(writer: XmlWriter, shape: Shape, before: readonly Piece[]): ElementEmitter {
    return new ElementEmitter(writer, 'root', rootName(shape, shape.kind === 'array'), '', before)
  }

  data(shape: Shape): Put {
    const putAny = toPut((data, overhead) => this.#text(shape, data, overhead))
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
          onNil: writer.markNilUsed,
          overhead: out.overheadLimitFor(data),
        }),
        tags.close,
      )
    }
  }

  null(shape: Shape): Piece[] | undefined {
    const markNilUsed = put((_out, at) => (this.writer.markNilUsed(), at))
    return this.role === 'root' ? undefined : [this.#text(shape, null), markNilUsed]
  }

  branch(branch: Shape): Emitter {
    return this.role === 'root' ? ElementEmitter.root(this.writer, branch, this.before) : this
  }

  scalar(shape: ScalarShape, scalar: ScalarVariable): Piece[] | undefined {
    if (xmlHintsOf(shape).place === 'cdata' || holdsQNames(shape)) return undefined
    const { open, close } = this.#tags(shape)
    return [`${open}>`, scalarPiece(scalar, putCharacters, putNumber), close]
  }

  list(shape: ArrayShape, items: ItemPieces): Piece[] | undefined {
    if (isMixedContent(shape) || isSpaceSeparated(shape)) return undefined
    const { writer, fallbackName, role } = this
    const each = (naming: ItemNaming, defaultUri: string) =>
      items(
        (item) => new ElementEmitter(writer, 'item', naming(nameOf(shape, fallbackName), item), defaultUri),
      )
    if (role === 'member' && isUnwrappedList(shape))
      return [each(() => unwrappedItemName(shape, fallbackName), this.defaultUri)]
    const { open, close, defaultUri } = this.#tags(shape)
    return [`${open}>`, each(ITEM_NAMINGS[role], defaultUri), close]
  }

  object(shape: ObjectShape, members: MemberPieces): Piece[] | undefined {
    const layout = layoutOf(shape)
    if (hasNoNode(shape) || xmlHintsOf(shape).any) return undefined
    if (layout.fields.some((field) => field.group ?? (needsPrefixes(field) || hasWildcardItems(field))))
      return undefined
    const { writer } = this
    const { open, close, defaultUri, prefix } = this.#tags(shape)
    const position: OutputPosition = { defaultUri, prefix, indent: '', layout, overhead: undefined }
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
            writer.member(keyName(key, layout), extra, data, {
              ...position,
              overhead: out.overheadLimitFor(data),
            }),
          ),
      ),
      close,
    ]
  }

  #tags(shape: Shape) {
    return this.writer.namespaces.tags(nameOf(shape, this.fallbackName), this.defaultUri)
  }

  #text(shape: Shape, data: unknown, overhead?: OverheadLimit): string {
    const { writer, fallbackName, role } = this
    const position: OutputPosition = { defaultUri: this.defaultUri, indent: '', overhead }
    if (role === 'root') return writer.root(data, position)
    return role === 'member'
      ? writer.member(fallbackName, shape, data, position)
      : writer.element(fallbackName, shape, data, position)
  }
}

function hasWildcardItems({ place, property: { shape } }: Field): boolean {
  return (
    place === 'element' &&
    shape.kind === 'array' &&
    itemsOf(shape)
      .flatMap(variantsOf)
      .some((item) => xmlHintsOf(item).any)
  )
}

/** Returns the emitter for a property that is an attribute, or the text of its object's element. */
function textEmitter(writer: XmlWriter, field: Field, position: OutputPosition): Emitter {
  return {
    key: 'text',
    data: () => toPut((data) => writer.field(field, data, position)),
    null: () => [],
    scalar(_shape, scalar) {
      if (field.place === 'text') return [scalarPiece(scalar, putCharacters, putNumber)]
      if (field.place !== 'attribute' || field.isXsiType) return undefined
      return [
        ` ${writer.namespaces.qualify(field.name)}="`,
        scalarPiece(scalar, putAttributeValue, putNumber),
        '"',
      ]
    },
  }
}
