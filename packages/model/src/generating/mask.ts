import { selectionInside, type Selection } from '../shaping/fields.js'

/** The fields of a value that the client has selected: `undefined` for all, `null` for none, or a mask for some. */
export type Wanted = Mask | undefined | null

/** One request's field selection, in the form that generated code tests at run time. */
export class Mask {
  readonly #byNames = new Map<readonly string[], Wanted[]>()

  private constructor(readonly selection: Selection) {}

  static of(selection: Selection | undefined): Mask | undefined {
    return selection?.keep || selection?.drop ? new Mask(selection) : undefined
  }

  inside(name: string): Wanted {
    const inner = selectionInside(this.selection, name)
    return inner ? Mask.of(inner) : null
  }

  /** Returns the selection inside each of an object's properties. It is computed once for all the records of a list. */
  insideEach(names: readonly string[]): Wanted[] {
    let wanted = this.#byNames.get(names)
    if (!wanted) this.#byNames.set(names, (wanted = names.map((name) => this.inside(name))))
    return wanted
  }
}
