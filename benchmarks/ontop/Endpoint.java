import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import it.unibz.inf.ontop.injection.OntopSQLOWLAPIConfiguration;
import it.unibz.inf.ontop.rdf4j.repository.OntopRepository;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.Executors;
import org.eclipse.rdf4j.query.QueryResults;
import org.eclipse.rdf4j.query.resultio.sparqljson.SPARQLResultsJSONWriter;
import org.eclipse.rdf4j.rio.helpers.BasicWriterSettings;

/** Ontop behind the least HTTP that the benchmark needs: POST a SELECT, get JSON. Arguments: port, mapping, ontology, properties, and perhaps an XML catalog. */
public class Endpoint {
    public static void main(String[] arguments) throws Exception {
        OntopSQLOWLAPIConfiguration.Builder<?> builder = OntopSQLOWLAPIConfiguration.defaultBuilder();
        builder.nativeOntopMappingFile(arguments[1]).ontologyFile(arguments[2]).propertyFile(arguments[3]);
        if (arguments.length > 4) {
            builder.xmlCatalogFile(arguments[4]);
        }
        var configuration = builder.build();
        OntopRepository repository = OntopRepository.defaultRepository(configuration);
        repository.init();
        var server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), Integer.parseInt(arguments[0])), 256);
        server.setExecutor(Executors.newCachedThreadPool());
        server.createContext("/sparql", exchange -> answer(repository, exchange));
        server.start();
    }

    private static void answer(OntopRepository repository, HttpExchange exchange) throws IOException {
        String query = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
        try (var connection = repository.getConnection(); var rows = connection.prepareTupleQuery(query).evaluate()) {
            exchange.getResponseHeaders().set("Content-Type", "application/sparql-results+json");
            exchange.sendResponseHeaders(200, 0);
            var body = new BufferedOutputStream(exchange.getResponseBody(), 65536);
            var writer = new SPARQLResultsJSONWriter(body);
            writer.getWriterConfig().set(BasicWriterSettings.PRETTY_PRINT, false);
            QueryResults.report(rows, writer);
            body.flush();
        } catch (RuntimeException | LinkageError error) {
            byte[] message = String.valueOf(error).getBytes(StandardCharsets.UTF_8);
            exchange.sendResponseHeaders(500, message.length);
            exchange.getResponseBody().write(message);
        } finally {
            exchange.close();
        }
    }
}
