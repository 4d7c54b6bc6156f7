"""The reserved names of RDFS and OWL, by the part that they play."""

from ontolive.terms import OWL, RDF, RDFS, XSD

SUBCLASS_OF = RDFS + "subClassOf"
SUBPROPERTY_OF = RDFS + "subPropertyOf"
DOMAIN = RDFS + "domain"
RANGE = RDFS + "range"
EQUIVALENT_CLASS = OWL + "equivalentClass"
EQUIVALENT_PROPERTY = OWL + "equivalentProperty"
INVERSE_OF = OWL + "inverseOf"
DISJOINT_WITH = OWL + "disjointWith"
PROPERTY_DISJOINT_WITH = OWL + "propertyDisjointWith"
DISJOINT_UNION_OF = OWL + "disjointUnionOf"
COMPLEMENT_OF = OWL + "complementOf"
INTERSECTION_OF = OWL + "intersectionOf"
UNION_OF = OWL + "unionOf"
ON_PROPERTY = OWL + "onProperty"
SOME_VALUES_FROM = OWL + "someValuesFrom"
ALL_VALUES_FROM = OWL + "allValuesFrom"
HAS_VALUE = OWL + "hasValue"
HAS_SELF = OWL + "hasSelf"
ONE_OF = OWL + "oneOf"
PROPERTY_CHAIN = OWL + "propertyChainAxiom"
MEMBERS = OWL + "members"
DIFFERENT_FROM = OWL + "differentFrom"
SAME_AS = OWL + "sameAs"
IMPORTS = OWL + "imports"

CLASS = OWL + "Class"
OBJECT_PROPERTY = OWL + "ObjectProperty"
DATATYPE_PROPERTY = OWL + "DatatypeProperty"
ANNOTATION_PROPERTY = OWL + "AnnotationProperty"
NAMED_INDIVIDUAL = OWL + "NamedIndividual"
DATATYPE = RDFS + "Datatype"
ONTOLOGY = OWL + "Ontology"
ALL_DISJOINT_CLASSES = OWL + "AllDisjointClasses"
ALL_DISJOINT_PROPERTIES = OWL + "AllDisjointProperties"
ALL_DIFFERENT = OWL + "AllDifferent"

SWRL = "http://www.w3.org/2003/11/swrl#"
SWRL_RULE = SWRL + "Imp"
SWRL_VARIABLE = SWRL + "Variable"
#: How Protégé marks a rule that is switched off.
SWRL_ENABLED = "http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled"

CLASS_KINDS = frozenset({CLASS, RDFS + "Class", OWL + "DeprecatedClass"})
PROPERTY_KINDS = frozenset({OBJECT_PROPERTY, DATATYPE_PROPERTY, RDF + "Property", OWL + "DeprecatedProperty"})
DECLARATIONS = CLASS_KINDS | PROPERTY_KINDS | {ANNOTATION_PROPERTY, NAMED_INDIVIDUAL, DATATYPE}
#: The kinds of declaration that RDFS has, each with those of OWL that lie within it.
NARROWER_KINDS = {
    RDFS + "Class": (CLASS, OWL + "DeprecatedClass", DATATYPE),
    RDF + "Property": (OBJECT_PROPERTY, DATATYPE_PROPERTY, ANNOTATION_PROPERTY, OWL + "DeprecatedProperty"),
}
CHARACTERISTICS = frozenset(
    f"{OWL}{name}Property"
    for name in ("Functional", "InverseFunctional", "Symmetric", "Asymmetric", "Reflexive", "Irreflexive", "Transitive")
)
ANNOTATIONS = frozenset(
    [RDFS + name for name in ("label", "comment", "seeAlso", "isDefinedBy")]
    + [OWL + name for name in ("versionInfo", "deprecated", "priorVersion")]
    + [OWL + name for name in ("backwardCompatibleWith", "incompatibleWith")]
)
CLASS_AXIOMS = frozenset({SUBCLASS_OF, EQUIVALENT_CLASS, DISJOINT_WITH, DISJOINT_UNION_OF})
PROPERTY_AXIOMS = frozenset({SUBPROPERTY_OF, EQUIVALENT_PROPERTY, INVERSE_OF, PROPERTY_DISJOINT_WITH})
#: The predicates that make an axiom, whatever their subject.
AXIOMS = CLASS_AXIOMS | PROPERTY_AXIOMS | {DOMAIN, RANGE, PROPERTY_CHAIN, OWL + "hasKey"}


def is_reserved(iri: str) -> bool:
    return iri.startswith((OWL, RDF, RDFS, XSD))
