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

CLASS_KINDS = frozenset({CLASS, RDFS + "Class", OWL + "DeprecatedClass"})
PROPERTY_KINDS = frozenset({OBJECT_PROPERTY, DATATYPE_PROPERTY, RDF + "Property", OWL + "DeprecatedProperty"})
DECLARATIONS = CLASS_KINDS | PROPERTY_KINDS | {ANNOTATION_PROPERTY, NAMED_INDIVIDUAL, DATATYPE}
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
AXIOMS = CLASS_AXIOMS | PROPERTY_AXIOMS | {DOMAIN, RANGE, OWL + "propertyChainAxiom", OWL + "hasKey"}


def is_reserved(iri: str) -> bool:
    return iri.startswith((OWL, RDF, RDFS, XSD))
