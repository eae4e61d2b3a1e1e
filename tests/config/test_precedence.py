"""The command line overrides a file, also where two keys say the same thing."""

import support


class Precedence(support.TestCase):
    def mesh(self, text, *assignments):
        options = [word for assignment in assignments for word in ("--set", assignment)]
        result = support.run_json("run", self.write("m.cfg", text), "softmax", *options)
        return result["mesh_rows"], result["mesh_cols"]

    def test_a_size_overrides_a_files_rows_and_columns(self):
        rectangle = "mesh = { rows = 4; cols = 8; size = 3; };"
        self.assertEqual(self.mesh(rectangle), (4, 8))
        self.assertEqual(self.mesh(rectangle, "mesh.size=2"), (2, 2))
        self.assertEqual(self.mesh(rectangle, "mesh.rows=5", "mesh.size=2"), (5, 2))
        self.assertEqual(self.mesh(rectangle, "mesh.size=2", "mesh.rows=5"), (5, 2))


if __name__ == "__main__":
    support.main()
