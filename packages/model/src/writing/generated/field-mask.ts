import { selectionInside, type FieldSelection } from '../../shaping/field-selection.js'

/** The fields of a value that the client has selected: `undefined` for all, `null` for none, or a mask for some. */
export type WantedFields = FieldMask | undefined | null

/** One request's field selection, in the form that generated code tests at run time. */
export class FieldMask {
  readonly #byNames = new Map<readonly string[], WantedFields[]>()

  private constructor(readonly selection: FieldSelection) {}

  static of(selection: FieldSelection | undefined): FieldMask | undefined {
    return selection?.keep || selection?.drop ? new FieldMask(selection) : undefined
  }

  inside(name: string): WantedFields {
    const inner = selectionInside(this.selection, name)
    return inner ? FieldMask.of(inner) : null
  }

  /** Returns the selection inside each of an object's properties. It is computed once for all the records of a list. */
  insideEach(names: readonly string[]): WantedFields[] {
    let wanted = this.#byNames.get(names)
    if (!wanted) this.#byNames.set(names, (wanted = names.map((name) => this.inside(name))))
    return wanted
  }
}
