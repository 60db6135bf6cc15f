/* eslint-disable @typescript-eslint/ban-ts-comment -- The errors are there only in a program that does not import the library. */

/**
 * OpenAPI's `xml` keyword, which says how a value looks in XML.
 *
 * @example
 * const id = { type: 'integer', xml: { attribute: true } satisfies XmlKeyword }
 */
export interface XmlKeyword {
  /** The name of the element or attribute, in place of the property's. */
  name?: string | undefined
  /** The URI of its namespace. */
  namespace?: string | undefined
  prefix?: string | undefined
  attribute?: boolean | undefined
  /** Puts a list's items inside one element. */
  wrapped?: boolean | undefined
  nodeType?: 'element' | 'attribute' | 'text' | 'cdata' | 'none' | undefined
  /** Writes a list of scalars as one text, with spaces between the items. */
  'x-list'?: boolean | undefined
  /** The built-in XML Schema type that is used to read and validate the value, such as `dateTime` or `QName`. */
  'x-type'?: string | undefined
  /**
   * Collects the content that no other property matches: elements into a list of strings, or attributes into a record
   * of strings.
   */
  'x-any'?: 'elements' | 'attributes' | undefined
}

/**
 * The schema libraries accept any value for a keyword, so this type must accept other objects too. They are checked
 * at start-up.
 */
type OpenXmlKeyword = XmlKeyword | Record<string, unknown> | undefined

type Anything = NonNullable<unknown> | null | undefined
type Hinted = Anything | { xml?: OpenXmlKeyword; items?: Hinted; properties?: Record<string, Hinted> }

/** Accepts the schemas of any route. It only lets an editor suggest the `xml` keyword in inline schemas. */
export interface SchemaHints {
  body?: Hinted
  response?: Anything | Record<string, Hinted>
}

type WithXml<Options> = Options & { xml?: OpenXmlKeyword }

// The keyword is added through overloads of the builder. On the option types themselves, it would narrow the type of
// `options.xml.name`.
// @ts-ignore
declare module '@sinclair/typebox' {
  interface JsonTypeBuilder {
    String(options?: WithXml<StringOptions>): TString
    Number(options?: WithXml<NumberOptions>): TNumber
    Integer(options?: WithXml<IntegerOptions>): TInteger
    Boolean(options?: WithXml<SchemaOptions>): TBoolean
    Array<Item extends TSchema>(items: Item, options?: WithXml<ArrayOptions>): TArray<Item>
    Object<Properties extends Record<string | number, TSchema>>(
      properties: Properties,
      options?: WithXml<ObjectOptions>,
    ): TObject<Properties>
  }

  /* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- They let the names above resolve where TypeBox is not installed. */
  interface SchemaOptions {}
  interface StringOptions {}
  interface NumberOptions {}
  interface IntegerOptions {}
  interface ArrayOptions {}
  interface ObjectOptions {}
  interface TSchema {}
  interface TString {}
  interface TNumber {}
  interface TInteger {}
  interface TBoolean {}
  interface TArray<T> {}
  interface TObject<T> {}
  /* eslint-enable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
}

// @ts-ignore
declare module 'typebox' {
  interface TSchemaOptions {
    xml?: OpenXmlKeyword
  }
}

// @ts-ignore
declare module 'zod/v4/core' {
  interface GlobalMeta {
    xml?: OpenXmlKeyword
  }
}
