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
  /** Makes a list of scalars one text, with spaces between its items. */
  'x-list'?: boolean | undefined
  /** The built-in type of XML Schema by whose rules a value is read and checked, such as `dateTime` or `QName`. */
  'x-type'?: string | undefined
  /** Gives a list of strings the elements, or a record of strings the attributes, that no other property takes. */
  'x-any'?: 'elements' | 'attributes' | undefined
}

/** These libraries take any value for a keyword, so other objects must pass. Start-up checks them. */
type OpenXmlKeyword = XmlKeyword | Record<string, unknown> | undefined

type Anything = NonNullable<unknown> | null | undefined
type Hinted = Anything | { xml?: OpenXmlKeyword; items?: Hinted; properties?: Record<string, Hinted> }

/** Takes every route's schemas. It only tells an editor where the keyword goes in those that are written in place. */
export interface SchemaHints {
  body?: Hinted
  response?: Anything | Record<string, Hinted>
}

type WithXml<Options> = Options & { xml?: OpenXmlKeyword }

// The keyword goes into overloads of the builder, since on the options' own types it would narrow `options.xml.name`.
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
