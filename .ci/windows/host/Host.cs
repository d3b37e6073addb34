// Runs PowerShell under Wine, where pwsh.exe does not start. One process serves many scripts, as a start takes seconds.
// It reads a script's path from each line of its input, and answers each with a line of JSON.
using System.Management.Automation;
using System.Text.Json;

// A copy under another name stands in for that program, and prints the file that the case has for it.
string name = Path.GetFileNameWithoutExtension(Environment.ProcessPath);
if (name == "Host") Serve();
else Console.Write(File.ReadAllText($@"C:\stand-ins\{name}.txt"));

static void Serve()
{
    while (Console.ReadLine() is string path)
    {
        using var shell = PowerShell.Create();
        var output = new PSDataCollection<PSObject>();
        var errors = new List<string>();
        try { shell.AddScript(File.ReadAllText(path)).Invoke(null, output); }
        catch (RuntimeException error) { errors.Add(error.Message); }
        errors.AddRange(shell.Streams.Error.Select(error => $"{error} {error.InvocationInfo?.PositionMessage}"));
        Console.WriteLine(JsonSerializer.Serialize(new { lines = output.Select(line => $"{line}"), errors }));
    }
}
