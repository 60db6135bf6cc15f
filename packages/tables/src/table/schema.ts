import type { Shape } from '@fastify-conneg/model'
import { acceptsDecimal, areDecimals } from '@fastify-conneg/model/internal/data'
import { anyShape, fits, isObject, variantsOf } from '@fastify-conneg/model/internal/schema'
import { hiddenPropertiesOf, isHidden } from '@fastify-conneg/model/internal/shaping'
import { OverheadLimit } from '@fastify-conneg/model/internal/writing'
import { dottedName, jsonPathName, pathOf, roundTrips, type Path } from './column-names.js'
import { NameIndex, titleOf, type Match } from './name-index.js'

/** A property of a row, at any depth. It has its own column, members with columns, or both. */
export class Field {
  readonly members = new Map<string, Field>()
  hasColumn = false
  /** The index of its column, or -1. */
  index = -1
  /** True if its strings are decimals. */
  readonly isDecimal: boolean
  /** True if its empty cell is read as an empty list. */
  isRequiredList = false

  constructor(
    readonly path: Path,
    /** The shapes that the schema's union branches declare for it. Empty for a field that only the data has. */
    readonly shapes: readonly Shape[],
    /** True if a projection may hide it. */
    readonly tagged = false,
  ) {
    this.isDecimal = areDecimals(shapes.flatMap(variantsOf))
  }
}

export interface Column {
  name: string
  field: Field
  /** The title in the client's language. */
  title: string | undefined
}

export type Translate = (title: string) => string

// Schemas that refer to each other can have more paths than any sheet could hold.
const MAX_FIELDS = 2000
const MAX_LEVELS = 16
// Empty cells and keys are charged more than their bytes, since each takes time and memory before it is written.
const [EMPTY_CELL_BYTES, KEY_BYTES] = [2, 16]
const NO_PROJECTION: ReadonlySet<string> = new Set()
const tables = new WeakMap<Shape, TableSchema>()
/** Each request has its own `Translate` function. */
const translatedTables = new WeakMap<Translate, WeakMap<Shape, TableSchema>>()

/** The columns of a table whose rows have one shape. */
export class TableSchema {
  readonly root: Field
  readonly columns: Column[] = []
  readonly byName = new Map<string, Column>()
  #index: NameIndex<Column> | undefined
  #size = 0
  #hiddenSize = 0
  /** The properties that the active projection hides. */
  #hidden: NameIndex<Path> | undefined

  /** Returns the cached columns that the schema alone declares. */
  static for(row: Shape, translate?: Translate): TableSchema {
    if (translate && !translatedTables.has(translate)) translatedTables.set(translate, new WeakMap())
    const cache = translate ? translatedTables.get(translate)! : tables
    let table = cache.get(row)
    if (!table) cache.set(row, (table = new TableSchema(row, [], translate)))
    return table
  }

  /** Undeclared keys in `rows` become extra columns. */
  constructor(
    readonly row: Shape,
    rows: readonly unknown[] = [],
    private readonly translate?: Translate,
  ) {
    this.root = new Field([], [row])
    this.#addDeclaredFields(this.root, [])
    const declaresOwnColumn = this.root.hasColumn
    const overhead = new OverheadLimit(rows)
    for (const each of rows) addUndeclaredFields(this.root, each, overhead)
    if (rows.length > 0 && this.root.members.size === 0) this.root.hasColumn = true
    const fields = fieldsWithColumns(this.root)
    overhead.charge(
      EMPTY_CELL_BYTES * rows.length * fields.filter(({ shapes }) => shapes.length === 0).length,
    )
    this.#nameColumns(fields, declaresOwnColumn)
  }

  /** Whether a row may have keys that the schema does not name. */
  get isOpen(): boolean {
    return variantsOf(this.row).some(
      (variant) =>
        variant.kind === 'any' ||
        (variant.kind === 'object' && (variant.extras.length > 0 || variant.properties.size === 0)),
    )
  }

  /** Returns the columns that a name may refer to, closest match first. */
  matches(name: string): Match<Column>[] {
    if (!this.#index) {
      this.#index = new NameIndex()
      for (const column of this.columns)
        this.#index.add(column, column.name, column.field.path, column.title, titleOf(column.field.shapes))
    }
    return this.#index.matches(name)
  }

  /** Returns the column that best matches a name. */
  bestMatch(name: string): Column | undefined {
    return this.byName.get(name) ?? this.matches(name)[0]?.found[0]
  }

  /** Whether a header names a column for each property that a row requires. */
  isCoveredBy(names: readonly (string | undefined)[]): boolean {
    const keys = new Set(names.map((name) => name && this.bestMatch(name.trim())?.field.path[0]))
    return variantsOf(this.row).some(
      (shape) =>
        shape.kind === 'object' &&
        [...shape.properties.values()].every(({ name, required }) => !required || keys.has(name)),
    )
  }

  /** Whether a name refers to a hidden property or to something inside one. Only matches closer than `than` count. */
  hides(name: string, than = Infinity): boolean {
    const hidden = this.#hidden
    if (!hidden) return false
    const keys = name.split('.', MAX_LEVELS)
    const starts = [name, ...keys.slice(1).map((_, last) => keys.slice(0, last + 1).join('.'))]
    return starts.some((start) => hidden.matches(start).some(({ closeness }) => closeness < than))
  }

  /** Returns the header's cells. A title is used only if it would be read back as the same column. */
  header(titles: boolean | Translate): string[] {
    if (typeof titles === 'function') {
      const declared = TableSchema.for(this.row, titles)
      const cells = declared.header(true)
      return this.columns.map(({ name }) => {
        const cell = cells[declared.byName.get(name)?.field.index ?? -1]
        return cell === undefined || this.byName.has(cell) ? name : cell
      })
    }
    return this.columns.map((column) => {
      const title = titles ? column.title : undefined
      const found = title && roundTrips(title) ? this.matches(title)[0]!.found : []
      return found.length === 1 && found[0] === column ? title! : column.name
    })
  }

  #titleOf(name: string, shapes: readonly Shape[]): string | undefined {
    const title = titleOf(shapes)
    return this.translate ? this.translate(title ?? name) : title
  }

  #addHidden(path: Path, shape: Shape, ancestors: readonly Shape[]): void {
    const name = dottedName(path)
    ;(this.#hidden ??= new NameIndex()).add(path, name, path, this.#titleOf(name, [shape]), titleOf([shape]))
    if (ancestors.includes(shape) || ++this.#hiddenSize > MAX_FIELDS) return
    for (const variant of variantsOf(shape)) {
      for (const member of variant.kind === 'object' ? variant.properties.values() : [])
        this.#addHidden([...path, member.name], member.shape, [...ancestors, shape])
    }
  }

  #addDeclaredFields(field: Field, ancestors: readonly Shape[]): void {
    const variants = field.shapes.flatMap(variantsOf)
    const objects = variants.filter((variant) => variant.kind === 'object')
    const isRoot = field.path.length === 0
    for (const { name, shape } of objects.flatMap(hiddenPropertiesOf))
      this.#addHidden([...field.path, name], shape, [])
    if (isRoot || (++this.#size < MAX_FIELDS && !objects.some((shape) => ancestors.includes(shape)))) {
      for (const key of new Set(objects.flatMap(({ properties }) => [...properties.keys()]))) {
        const shapes = objects.flatMap(({ properties }) => properties.get(key)?.shape ?? [])
        const tagged = field.tagged || shapes.some((shape) => isHidden(shape, NO_PROJECTION, 'input'))
        const member = new Field([...field.path, key], shapes, tagged)
        member.isRequiredList = objects.every(({ properties }) => {
          const property = properties.get(key)
          return (
            property?.required &&
            property.default === undefined &&
            property.shape.kind === 'array' &&
            !property.shape.nullable
          )
        })
        field.members.set(key, member)
        this.#addDeclaredFields(member, [...ancestors, ...objects])
      }
    }
    field.hasColumn = variants.some((variant) => {
      if (variant.kind === 'scalar') return variant.types.length > 0
      if (variant.kind === 'array') return true
      return !isRoot && (variant.kind === 'any' || variant.extras.some(({ hidden }) => !hidden))
    })
  }

  #nameColumns(fields: Field[], declaresOwnColumn: boolean): void {
    // Declared fields are named first, so that data cannot rename them. In each group, keys come before the row itself.
    const rank = ({ path, shapes }: Field) =>
      path.length === 0 ? (declaresOwnColumn ? 1 : 3) : shapes.length > 0 ? 0 : 2
    fields.forEach((field, index) => (field.index = index))
    for (const field of fields.toSorted((a, b) => rank(a) - rank(b))) {
      const { path, shapes } = field
      const dotted = dottedName(path)
      const readsBack = shapes.length > 0 || jsonPathName(pathOf(dotted, this.row)) === jsonPathName(path)
      const name = readsBack && roundTrips(dotted) && !this.byName.has(dotted) ? dotted : jsonPathName(path)
      this.byName.set(name, { name, field, title: this.#titleOf(name, shapes) })
    }
    for (const column of this.byName.values()) this.columns.push(column)
    this.columns.sort((a, b) => a.field.index - b.field.index)
  }
}

function addUndeclaredFields(field: Field, value: unknown, overhead: OverheadLimit): void {
  const isDeclaredCell = field.path.length > 0 && field.shapes.length > 0 && field.members.size === 0
  if (value === null || value === undefined || isDeclaredCell) return
  if (!isObject(value)) return void (field.hasColumn = true)
  const holdsTheRest = field.path.length > 0 && field.shapes.length > 0 && field.hasColumn
  for (const key of Object.keys(value)) {
    let member = field.members.get(key)
    if (!member && !holdsTheRest) {
      // A column's name repeats the keys above it.
      overhead.charge(field.path.reduce((bytes, each) => bytes + each.length + KEY_BYTES, 0))
      field.members.set(key, (member = new Field([...field.path, key], [])))
    }
    if (member) addUndeclaredFields(member, value[key], overhead)
  }
}

function fieldsWithColumns(field: Field): Field[] {
  const inner = [...field.members.values()].flatMap(fieldsWithColumns)
  return field.hasColumn || (inner.length === 0 && field.path.length > 0) ? [field, ...inner] : inner
}

/** Whether `""` in a field's column is a string value. If not, it counts as an empty cell. */
export function takesEmptyText({ shapes }: Pick<Field, 'shapes'>): boolean {
  return (shapes.length > 0 ? shapes : [anyShape]).some((shape) => fits(shape, '') && !acceptsDecimal(shape))
}
