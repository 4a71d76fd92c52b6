import eu.emi.security.authn.x509.helpers.ns.EuGridPmaNamespacesParser;
import eu.emi.security.authn.x509.helpers.ns.GlobusNamespacesParser;
import eu.emi.security.authn.x509.helpers.ns.NamespacesParser;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.security.auth.x500.X500Principal;

/** Takes a file of subjects, then policy files. Prints for each policy a 1 or 0 for each subject. */
public class GridPolicies {
  public static void main(String[] args) throws Exception {
    List<X500Principal> subjects =
        Files.readAllLines(Path.of(args[0])).stream().map(X500Principal::new).toList();
    for (String file : List.of(args).subList(1, args.length)) {
      NamespacesParser parser =
          file.endsWith(".namespaces")
              ? new EuGridPmaNamespacesParser(file, true)
              : new GlobusNamespacesParser(file);
      var rules = parser.parse();
      StringBuilder line = new StringBuilder();
      for (X500Principal subject : subjects) {
        var matching = rules.stream().filter(rule -> rule.isSubjectMatching(subject)).toList();
        line.append(!matching.isEmpty() && matching.stream().allMatch(rule -> rule.isPermit()) ? 1 : 0);
      }
      System.out.println(line);
    }
  }
}
