import { selectionInside, type Selection } from '../shaping/fields.js'

/** What a client wants of a value: `undefined` for all of it, `null` for none, or a mask for a part. */
export type Wanted = Mask | undefined | null

/** One request's field selection, as generated code tests it. */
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

  /** What is wanted of each of an object's properties. It is worked out once for all the records of a list. */
  insideEach(names: readonly string[]): Wanted[] {
    let wanted = this.#byNames.get(names)
    if (!wanted) this.#byNames.set(names, (wanted = names.map((name) => this.inside(name))))
    return wanted
  }
}
