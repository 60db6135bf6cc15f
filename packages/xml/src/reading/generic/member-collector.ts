import { isIndexKey, setMember, shallowCopy } from '@fastify-conneg/model/internal/data'
import { fits, variantsOf } from '@fastify-conneg/model/internal/schema'
import { isUnwrappedList } from '../../mapping/names.js'
import { mayCollapseToValue, type Binding, type Slot } from '../bindings.js'
import { addImpliedValues, nestGroups } from '../groups.js'

/** Collects the properties of an object while the children of its element are read. */
export class MemberCollector {
  readonly values: Record<string, unknown> = {}
  /**
   * The keys whose lists this class has created from repeated elements. A wrapped list arrives as one value instead.
   */
  #lists: Map<string, Slot> | undefined
  #hasIndexKeys = false
  /** Returns the number of items that a slot's list has so far. */
  count({ key }: Slot): number {
    return this.#lists?.has(key) ? (this.values[key] as unknown[]).length : 0
  }

  /**
   * Returns false if the element is repeated although the schema allows only one. An empty item is kept as `''`, so
   * that the validator sees it.
   */
  add(slot: Slot, value: unknown): boolean {
    const { values } = this
    const { key, list, propertyShape } = slot
    this.#hasIndexKeys ||= isIndexKey(key)
    if (this.#lists?.has(key)) {
      ;(values[key] as unknown[]).push(value === undefined ? '' : value)
    } else if (list !== 'no') {
      this.#startList(slot, [value === undefined ? '' : value])
    } else if (value !== undefined && Object.hasOwn(values, key)) {
      this.#startList(slot, [values[key], value])
      return propertyShape.kind === 'any'
    } else if (value !== undefined) {
      setMember(values, key, value)
    }
    return true
  }

  #startList(slot: Slot, items: unknown[]): void {
    setMember(this.values, slot.key, items)
    ;(this.#lists ??= new Map()).set(slot.key, slot)
  }

  finish({ implied, groups }: Binding): Record<string, unknown> {
    const { values } = this
    if (this.#lists)
      for (const slot of this.#lists.values()) if (mayCollapseToValue(slot)) this.#collapseList(slot)
    nestGroups(values, groups)
    return addImpliedValues(this.#hasIndexKeys ? shallowCopy(values) : values, implied)
  }

  /**
   * Replaces a list of one item with that item if the schema allows it: as null, or as a branch that is not a list.
   */
  #collapseList({ key, propertyShape }: Slot): void {
    const [item, ...others] = this.values[key] as unknown[]
    if (others.length > 0) return
    const canCollapse =
      item === null
        ? propertyShape.nullable
        : variantsOf(propertyShape).some((variant) => !isUnwrappedList(variant) && fits(variant, item))
    if (canCollapse) this.values[key] = item
  }
}
