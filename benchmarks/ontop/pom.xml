<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>ontolive</groupId>
  <artifactId>peer</artifactId>
  <version>1</version>
  <dependencyManagement>
    <dependencies>
      <dependency><groupId>org.eclipse.rdf4j</groupId><artifactId>rdf4j-bom</artifactId><version>${rdf4j}</version><type>pom</type><scope>import</scope></dependency>
    </dependencies>
  </dependencyManagement>
  <dependencies>
    <dependency><groupId>it.unibz.inf.ontop</groupId><artifactId>ontop-rdf4j</artifactId><version>${ontop}</version></dependency>
    <dependency><groupId>it.unibz.inf.ontop</groupId><artifactId>ontop-system-sql-owlapi</artifactId><version>${ontop}</version></dependency>
    <dependency><groupId>org.eclipse.rdf4j</groupId><artifactId>rdf4j-queryresultio-sparqljson</artifactId><version>${rdf4j}</version></dependency>
    <dependency><groupId>org.postgresql</groupId><artifactId>postgresql</artifactId><version>42.7.4</version></dependency>
  </dependencies>
</project>
